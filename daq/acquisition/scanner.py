"""Gather one scan from the devices' pollers."""

from collections.abc import Collection

from daq.acquisition.poller import Poller
from daq.core.now import Now
from daq.core.reading import Flag, Reading
from daq.hardware.buses import Buses
from daq.scan.conversion import Converter
from daq.scan.quality_control import QualityControl
from daq.service.service import Service

_RECOVERED_AFTER_S = 60  # so that a loose wire makes one event, not one for each scan
_LONGEST_WINDOW_S = 5
_NO_NEWS = (Flag.BETWEEN, Flag.SWEEP)


class Scanner:
    def __init__(self, service: Service, buses: Buses, started_at: float) -> None:
        rig = service.rig
        self._events = service.events
        used = [name for name in rig.devices if rig.channels_on(name)]
        self._pollers = [Poller(name, service, buses, started_at) for name in used]
        # Thermocouples come last, after their cold junctions.
        in_order = sorted(rig.measured, key=lambda name: bool(rig.channels[name].thermocouple))
        self._converters = {name: Converter(rig, name) for name in in_order}
        self._assessor = QualityControl(rig)
        self._flagged_at: dict[str, float] = {}
        self._cold_junctions_c: dict[str | None, float | None] = dict.fromkeys(
            converter.cold_junction for converter in self._converters.values()
        )
        self.signals: dict[str, Reading] = {}
        # The same wait for every scan, so that no device's behaviour can move the pump's turn.
        all_reads_s = sum(poller.read_time_s for poller in self._pollers)
        slowest_s = max(poller.read_time_s for poller in self._pollers)
        self.window_s = min(
            0.95 * rig.scan.interval, 2 * all_reads_s + 0.5, max(_LONGEST_WINDOW_S, slowest_s + 0.5)
        )
        for name, poller in zip(used, self._pollers, strict=True):
            service.clock.spawn(name, poller.run)

    @property
    def is_daylight(self) -> bool | None:
        return self._assessor.is_daylight

    def collect(
        self, tick: Now, *, water_moves: bool, swept: Collection[str] = ()
    ) -> dict[str, Reading]:
        """Every measured and computed channel. Call this `window_s` after each tick."""
        for poller in self._pollers:
            self.signals |= zip(poller.channels, poller.take(), strict=True)
        self._assessor.swept = swept
        readings: dict[str, Reading] = {}
        for name, converter in self._converters.items():
            cold_c = self._cold_junctions_c.get(converter.cold_junction)
            reading = converter.convert(self.signals[name], cold_c)
            readings[name] = self._assessor.judge(name, reading, tick, water_moves)
            if name in self._cold_junctions_c and reading.flag != Flag.BETWEEN:
                self._cold_junctions_c[name] = readings[name].good
        self._assessor.complete(readings, tick, water_moves)
        for name in self._converters:
            if readings[name].flag or name in self._flagged_at:
                self._report(name, readings[name], tick.monotonic)
        return readings

    def _report(self, name: str, reading: Reading, now_s: float) -> None:
        if reading.flag in _NO_NEWS:
            return
        if reading.flag:
            if name not in self._flagged_at:
                self._events.log("sensor", f"{name} is {reading.flag}: {reading.why}", "warning")
            self._flagged_at[name] = now_s
        elif now_s - self._flagged_at[name] >= _RECOVERED_AFTER_S:
            del self._flagged_at[name]
            self._events.log("sensor", f"{name} has recovered")
