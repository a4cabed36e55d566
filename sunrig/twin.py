"""All that a plug-in's twin may import from sunrig. docs/drivers.md shows its use."""

from firmware_sim.twin import I2cTwin, SerialTwin, SpiTwin

__all__ = ["I2cTwin", "SerialTwin", "SpiTwin"]
