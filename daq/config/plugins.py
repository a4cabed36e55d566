"""Drivers from other packages: modules with a `Settings` and a `Driver`, named by entry points."""

from types import ModuleType
from typing import Any

from daq.core.errors import BadInputError
from daq.hardware.device import Device


def installed_plugins() -> dict[str, Any]:
    from importlib.metadata import entry_points  # slow, and most rigs do without

    return {point.name: point for point in entry_points(group="sunrig.drivers")}


def load_plugin(name: str) -> ModuleType:
    point = installed_plugins()[name]
    try:
        module: ModuleType = point.load()
    except Exception as error:  # someone else's code
        cause = f"{point.value} does not load ({type(error).__name__}: {error})"
        raise BadInputError(f"{cause}; repair or reinstall its package") from None
    settings = getattr(module, "Settings", None)
    is_device = isinstance(settings, type) and issubclass(settings, Device)
    if not (is_device and hasattr(module, "Driver") and _tag(module.Settings) == name):
        needs = f'a class Driver, and a class Settings with tag="{name}"'
        raise BadInputError(f"{point.value} is not a driver; the module needs {needs}")
    return module


def _tag(settings: type[Device]) -> object:
    return settings.__struct_config__.tag
