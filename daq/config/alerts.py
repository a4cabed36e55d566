"""The [alerts] tables."""

from daq.config.quantities import Section


class Alerts(Section, frozen=True):
    @property
    def are_wanted(self) -> bool:
        return False
