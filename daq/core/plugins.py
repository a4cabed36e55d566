"""Find a driver or a twin by its name: first in sunrig's own folder, then among the plug-ins."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from daq.core.errors import BadInputError, describe_bug


class Registry(NamedTuple):
    package: str  # holds one module for each name; modules that start with _ are shared code
    entry_point_group: str

    def built_in(self) -> list[str]:
        (folder,) = import_module(self.package).__path__
        return sorted(file.stem.replace("_", "-") for file in Path(folder).glob("[!_]*.py"))

    def names(self) -> list[str]:
        return [*self.built_in(), *self._plugins()]

    def find(self, name: str) -> ModuleType | None:
        if name in self.built_in():
            return import_module(f"{self.package}.{name.replace('-', '_')}")
        if not (point := self._plugins().get(name)):
            return None
        try:
            module: ModuleType = point.load()
        except Exception as error:  # a plug-in can fail in any way
            cause = f"{point.value} does not load ({describe_bug(error)})"
            raise BadInputError(f"{cause}; repair or reinstall its package") from None
        return module

    def _plugins(self) -> dict[str, Any]:
        from importlib.metadata import entry_points  # slow to import, and most rigs do without

        return {point.name: point for point in entry_points(group=self.entry_point_group)}
