"""Runs alerts in the stream daemon. Each destination has its own task, so none delays another."""

import math
import threading
from collections.abc import Callable
from functools import partial

from daq.alerts.alarms import INTERNAL_PREFIX
from daq.alerts.destinations import Destinations, Send, open_destinations
from daq.alerts.evaluator import AlertEvaluator
from daq.alerts.message import DeliveryError, Message, PartlyDeliveredError
from daq.alerts.state import FILE_NAME, AlertState
from daq.service.service import Daemon, Service

_MAX_RETRY_S = 120
_FAILURES_FOR_ALARM = 3
_STOP_TIMEOUT_S = 3  # how long a stop waits for messages that are being sent
_SIMULATION_SENDS_NOTHING = (
    "A simulation sends no alerts. To get them, set alerts.from_simulator = true."
)
_UNEXPECTED_SIMULATION = (
    "These readings are simulated, so nothing is sent. To get their alerts, run this daemon"
    " with --sim-socket and set alerts.from_simulator."
)
_EVALUATOR_TASK = "watch"  # a task's name is public: its failure raises the alarm `alerts-NAME`

# One pass of a repeated job. It returns the seconds to wait, or None if there was nothing to do.
Task = Callable[[], float | None]


def build_alerting(service: Service, streamer: Daemon | None, *, simulated: bool) -> "Alerting":
    """A simulation sends nothing without `from_simulator`, but its thresholds raise alarms."""
    if simulated and not service.rig.alerts.from_simulator:
        service.events.log("alerts", _SIMULATION_SENDS_NOTHING)
        destinations = Destinations({})
    else:
        destinations = open_destinations(service.rig_file, simulated=simulated)
    return Alerting(service, destinations, streamer, simulated=simulated)


class Alerting:
    """The stream daemon with alerts. The streamer, if there is one, runs the main loop."""

    def __init__(
        self,
        service: Service,
        destinations: Destinations,
        streamer: Daemon | None,
        *,
        simulated: bool,
    ) -> None:
        self._service = service
        self._streamer = streamer
        self._simulated = simulated
        self._state = AlertState(service.store.path.parent, destinations.senders)
        rig, clock, events = service.rig, service.clock, service.events
        self._evaluator = AlertEvaluator(
            rig, clock, service.shared_state, events, service.store, self._state
        )
        self._evaluating = threading.Lock()
        self._sending: set[str] = set()
        self._may_send = False  # until the evaluator has checked for simulated readings
        senders, heartbeat, broker = destinations
        self._tasks: dict[str, Task] = {_EVALUATOR_TASK: self._evaluate}
        self._tasks |= {name: partial(self._deliver, name, send) for name, send in senders.items()}
        if heartbeat and (settings := rig.alerts.heartbeat):
            self._tasks["heartbeat"] = partial(self._ping_heartbeat, heartbeat, settings.interval)
        if broker:
            from daq.alerts.readings import ReadingsPublisher

            self._tasks["readings"] = ReadingsPublisher(rig, clock, self._evaluator, broker).publish
        if self._state.was_damaged:
            text = f"{FILE_NAME} cannot be read. The alerts that waited in it are lost."
            events.log("alerts", text, "warning")

    def run(self) -> None:
        for name, task in self._tasks.items():
            self._service.clock.spawn(f"alerts {name}", partial(self._repeat, name, task))
        if self._streamer:
            self._streamer.run()
        else:
            self._service.wait_until(math.inf)

    def close(self) -> None:
        clock = self._service.clock
        deadline = clock.monotonic() + _STOP_TIMEOUT_S
        while self._sending and clock.monotonic() < deadline:
            clock.sleep(0.1)
        with self._evaluating:
            self._state.save()
        if self._streamer:
            self._streamer.close()

    def _evaluate(self) -> float:
        with self._evaluating:
            self._evaluator.evaluate(self._service.time.now())
            self._may_send = self._simulated or not self._evaluator.has_seen_simulator
            alarm = None if self._may_send else _UNEXPECTED_SIMULATION
            self._service.events.set_alarm(f"{INTERNAL_PREFIX}simulated", alarm)
            self._state.save()
        return self._evaluator.period_s

    def _deliver(self, name: str, send: Send) -> float | None:
        time = self._service.time
        batch = self._state.next_batch(name, time.now().utc)
        if not batch:
            return None
        self._sending.add(name)
        try:
            try:
                send(Message.of(self._service.rig, batch, simulated=self._simulated))
            except PartlyDeliveredError as error:
                self._service.events.log("alerts", f"{name}: {error}", "warning")
            self._state.mark_delivered(name, batch, time.now().utc)
        finally:
            self._sending.discard(name)
        return 0

    def _ping_heartbeat(self, call: Callable[[], None], interval_s: float) -> float | None:
        if self._evaluator.latest is None:
            return None
        call()
        return interval_s

    def _repeat(self, name: str, task: Task) -> None:
        service, failures = self._service, 0
        while not service.stopping:
            try:
                wait_s = task() if self._may_send or name == _EVALUATOR_TASK else None
            except Exception as error:  # if this task died, alerts would end unnoticed
                failures += 1
                wait_s = min(2 ** min(failures, 10), _MAX_RETRY_S)
                if failures >= _FAILURES_FOR_ALARM:
                    # Only a DeliveryError's text is sure to contain no secret.
                    why = error if isinstance(error, DeliveryError) else f"{type(error).__name__}."
                    service.events.raise_alarm(INTERNAL_PREFIX + name, f"{name} fails. {why}")
            else:
                if wait_s is not None:
                    failures = 0
                    service.events.clear_alarm(INTERNAL_PREFIX + name)
            service.clock.sleep(1 if wait_s is None else wait_s)
