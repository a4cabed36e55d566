"""A panel as a light meter, and its voltage against its current."""

from daq.config.collector import typical_module
from daq.config.rig import Rig
from daq.core.reading import Flag
from daq.scan.cross_checks.snapshot import Snapshot
from daq.scan.cross_checks.suspicion import Suspicion, Timer

# Currents are shares of the short-circuit current, and voltages of the open-circuit voltage.
REAL_CURRENT = 0.1
_NO_CURRENT = 0.02
_NO_VOLTAGE = 0.01
_REAL_VOLTAGE = 0.25
_OPEN_CIRCUIT = 0.75
_LEAST_GUESSED_ISC_A = 1
_GUESSED_VOC_V = 10
_STRONG_W_M2 = 600

_WIRE_OFF = "it reads 0 V while current flows; check its wires"
_NEVER_ANY_VOLTAGE = (
    f"{_WIRE_OFF}. If the panel is short-circuited on purpose, give this channel max = 1"
)
_DEAD = "the panel gives no current and no voltage in strong sun; check its fuse and wires"


class Panel:
    def __init__(self, rig: Rig, name: str) -> None:
        collector = rig.collectors[name]
        self.is_direct_only = collector.direct_only
        self.voltage = rig.sensor_for("voltage", name)
        self.current = rig.sensor_for("current", name)
        module = collector.module
        guessed_a = max(typical_module(collector.rated_m2).isc_a, _LEAST_GUESSED_ISC_A)
        self._isc_a = module.isc_a if module else guessed_a
        self._voc_v = module.voc_v if module else _GUESSED_VOC_V
        highest_v = rig.channels[self.voltage].max if self.voltage else None
        self.is_shorted = highest_v is not None and highest_v <= 1

    def current_share(self, scan: Snapshot) -> float | None:
        """The cells get at least this many suns. They get more if the load takes less."""
        amps = scan.values.get(self.current)
        return None if amps is None else amps / self._isc_a

    def voltage_share(self, scan: Snapshot) -> float | None:
        volts = scan.values.get(self.voltage)
        return None if volts is None else abs(volts) / self._voc_v

    def is_idle(self, scan: Snapshot) -> bool:
        current = self.current_share(scan)
        return current is not None and current < _NO_CURRENT

    def is_dark(self, scan: Snapshot) -> bool:
        """No current, and not because its circuit is open."""
        return self.is_idle(scan) and (self.voltage_share(scan) or 0) < _OPEN_CIRCUIT


class PanelCheck:
    def __init__(self, panel: Panel, voltage: str, current: str) -> None:
        self._panel = panel
        self._no_voltage = Suspicion((voltage,))
        self._dead = Suspicion((voltage, current))
        self.suspicions = [self._no_voltage, self._dead]
        self._no_voltage_timer, self._dead_timer = Timer(30), Timer(600)

    def update(self, scan: Snapshot, facing_w_m2: float) -> None:
        current, voltage = self._panel.current_share(scan), self._panel.voltage_share(scan)
        if current is None or voltage is None:
            return
        is_zero, has_voltage = voltage < _NO_VOLTAGE, voltage >= 2 * _NO_VOLTAGE
        if voltage >= _REAL_VOLTAGE:  # so it is not kept short-circuited, to measure Isc
            self._no_voltage.flag = Flag.IMPOSSIBLE
        is_wrong = is_zero and current >= REAL_CURRENT and not self._panel.is_shorted
        self._no_voltage.update(
            _WIRE_OFF if self._no_voltage.flag == Flag.IMPOSSIBLE else _NEVER_ANY_VOLTAGE,
            is_wrong=self._no_voltage_timer.has_held(is_wrong, scan.now_s),
            is_right=has_voltage,
        )
        is_dead = is_zero and current < _NO_CURRENT and facing_w_m2 >= _STRONG_W_M2
        self._dead.update(
            _DEAD,
            is_wrong=self._dead_timer.has_held(is_dead, scan.now_s),
            is_right=has_voltage or current >= REAL_CURRENT,
        )
