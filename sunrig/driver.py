"""All that a plug-in's driver may import from sunrig. docs/drivers.md shows its use."""

from daq.drivers import *  # noqa: F403
from daq.drivers import __all__ as __all__
