"""After each scan: switch the water loop, and tell the tracker what protection demands."""

from daq.cooling.inputs import ControlInputs, InputValidator
from daq.cooling.interlocks import ALL_CLEAR, Guard, Verdict
from daq.cooling.pump import Override, Wish
from daq.cooling.water_loop import WaterLoop
from daq.core.errors import SunrigError
from daq.core.quantities import format_duration
from daq.core.reading import Reading
from daq.hardware.pins import Output
from daq.service.messages import Pointing, TrackerCommand
from daq.service.service import Service

_PROTECTION_FAILING_K = 10


class Controller:
    def __init__(self, service: Service, outputs: dict[str, Output]) -> None:
        self._service = service
        self._outputs = outputs
        rig, now_s = service.rig, service.clock.monotonic()
        self._senses = InputValidator(rig)
        self._guard = Guard(rig.protection)
        self._loop: WaterLoop | None = None
        if rig.pump:
            is_exposed = any(
                each.cooled and not (each.tracked and rig.motors)
                for each in rig.collectors.values()
            )
            self._loop = WaterLoop(
                rig.pump, outputs, service.events, rig.scan.interval, now_s, is_exposed=is_exposed
            )
        self._verdict = ALL_CLEAR
        self._pointing: Pointing | None = None
        if (
            last := service.shared_state.read("demand", TrackerCommand)
        ) and last.boot_id == service.clock.boot_id:
            self._guard.carry_on(
                Verdict(last.action, last.reason), now_s, overheated=last.overheated_c is not None
            )
        self._warming_up_until = now_s + rig.stale_after_s
        service.commands.handlers |= {"pump": self._override_pump, "reset": self._reset}

    @property
    def pump_is_on(self) -> bool:
        return "pump" in self._outputs and self._outputs["pump"].is_on

    @property
    def pump_reason(self) -> str:
        return self._loop.reason if self._loop else ""

    @property
    def state(self) -> dict[str, Reading]:
        return self._loop.state if self._loop else {}

    def wish(self, water: Wish, pointing: Pointing | None) -> None:
        """An experiment's requests, which stand until they are replaced."""
        self._pointing = pointing
        if self._loop:
            self._loop.wish(water)

    def obstacle_to(self, water: Wish) -> str | None:
        return self._loop.obstacle_to(water) if self._loop else None

    def act(self, readings: dict[str, Reading], now_s: float, is_daylight: bool | None) -> None:
        inputs = self._senses.sense(
            readings, now_s, pump_on=self.pump_is_on, is_daylight=is_daylight
        )
        if inputs.lost and now_s < self._warming_up_until:
            return  # drivers are still loading; the outputs stay safe and the tracker waits
        trouble = None
        if self._loop:
            self._loop.act(inputs, now_s)
            trouble = self._loop.trouble()
        if self._service.events.is_latched("overheat"):
            trouble = "the cells have overheated"
        verdict = self._guard.decide(inputs, now_s, trouble)
        if verdict != self._verdict:
            self._verdict = verdict
            self._service.events.log(
                "protection", ": ".join(verdict), "info" if verdict == ALL_CLEAR else "warning"
            )
        overheated_c = inputs.hottest_cell_c if self._guard.overheated.is_tripped else None
        self._service.shared_state.publish(
            "demand", TrackerCommand(*self._service.stamp(), *verdict, overheated_c, self._pointing)
        )
        self._raise_alarms(inputs)

    def _raise_alarms(self, inputs: ControlInputs) -> None:
        events = self._service.events
        lost = ", ".join(inputs.lost)
        events.set_alarm("safety-input", lost and f"No good reading of {lost}. Check the sensor.")
        limit_c = self._service.rig.protection.off_sun_c + _PROTECTION_FAILING_K
        if inputs.hottest_cell_c is not None and inputs.hottest_cell_c >= limit_c:
            text = f"The cells passed {limit_c:g} °C. Find why protection did not hold them."
            events.raise_alarm("overheat", text, latch=True)

    def _override_pump(self, state: str, for_s: float) -> str:
        if not self._loop:
            raise SunrigError("This rig has no [pump].")
        text = "under automatic control"
        override = None
        if state != "auto":
            text = f"held {state} for {format_duration(for_s)}, unless safety says otherwise"
            override = Override(state == "on", self._service.clock.monotonic() + for_s)
        self._loop.override(override)
        self._service.events.log("operator", f"pump {text}")
        return f"The pump is {text}."

    def _reset(self) -> str:
        if self._loop:
            self._loop.reset()
        return ", ".join(self._service.events.reset())
