"""The [costs] tables."""

from daq.config.quantities import Section


class Costs(Section, frozen=True):
    pass
