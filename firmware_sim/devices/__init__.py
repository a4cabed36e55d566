"""A twin for each driver, in a module of the same name. docs/drivers.md says how to add one.

Write a twin from the data sheet, quirks included, and never as the inverse of the driver's code.
"""

from daq.core.errors import BadInputError
from daq.core.plugins import Registry
from firmware_sim.faults import KINDS
from firmware_sim.twin import BaseTwin

TWINS = Registry(__name__, "sunrig.twins")
_SENSOR_FAULTS = ("unplug", "stuck")


def twin_class(driver: str) -> type[BaseTwin]:
    """A plug-in that brings no twin gets one that joins no bus, so its device is absent."""
    module = TWINS.find(driver)
    if module is None:
        return BaseTwin
    twin = getattr(module, "Twin", None)
    if not (isinstance(twin, type) and issubclass(twin, BaseTwin)):
        needs = "a class Twin that derives from I2cTwin, SpiTwin or SerialTwin"
        raise BadInputError(f"{module.__name__} is not a twin; the module needs {needs}")
    known = [name for name, kind in KINDS.items() if kind.target == "CHANNEL"]
    if not set(twin.FAULTS) <= set(known):
        fix = f"make it a tuple of names from {', '.join(known)}"
        raise BadInputError(f"{module.__name__}: Twin.FAULTS is {twin.FAULTS!r}; {fix}")
    return twin


def faults_of(driver: str) -> tuple[str, ...]:
    """The kinds of fault that a device with this driver can be given."""
    twin = twin_class(driver)
    return (*_SENSOR_FAULTS, *twin.FAULTS, *twin.BUS_FAULTS)
