"""Alerts within the stream daemon. Each destination has a task, so that none can delay another."""

import math
import threading
from collections.abc import Callable
from functools import partial

from daq.alerts.alarms import OWN_TROUBLE
from daq.alerts.destinations import Destinations, Send, open_destinations
from daq.alerts.failure import DeliveryError, PartlyDeliveredError
from daq.alerts.ledger import FILE_NAME, Ledger
from daq.alerts.message import Message
from daq.alerts.watch import Watch
from daq.service.service import Daemon, Service

_SLOWEST_RETRY_S = 120
_FAILURES_FOR_ALARM = 3
_LAST_CALLS_S = 3  # what a stop allows to messages on their way
_KEPT_QUIET = "A simulation sends no alerts. To hear from it, set alerts.from_simulator = true."
_UNDECLARED = (
    "These readings are simulated, so nothing is sent. To hear from a simulation, run this daemon"
    " with --sim-socket and set alerts.from_simulator."
)

# One go at a job. It returns how long to rest, or None if there was nothing to do.
Chore = Callable[[], float | None]


def build_alerting(service: Service, streamer: Daemon | None, *, simulated: bool) -> "Alerting":
    """A simulation calls nobody unless it is asked to, but its thresholds still raise alarms."""
    if simulated and not service.rig.alerts.from_simulator:
        service.events.log("alerts", _KEPT_QUIET)
        destinations = Destinations({})
    else:
        destinations = open_destinations(service.rig_file, simulated=simulated)
    return Alerting(service, destinations, streamer, simulated=simulated)


class Alerting:
    def __init__(
        self,
        service: Service,
        destinations: Destinations,
        streamer: Daemon | None,
        *,
        simulated: bool,
    ) -> None:
        """The streamer, if there is one, has the main loop."""
        self._service = service
        self._streamer = streamer
        self._simulated = simulated
        self._ledger = Ledger(service.store.path.parent, destinations.senders)
        self._watch = Watch(service, self._ledger)
        self._looking = threading.Lock()
        self._on_their_way: set[str] = set()
        self._may_call = False  # until the watch has seen whose readings these are
        self._chores = self._list_chores(destinations)
        if self._ledger.was_damaged:
            text = f"{FILE_NAME} cannot be read. The alerts that waited in it are lost."
            service.events.log("alerts", text, "warning")

    def run(self) -> None:
        for name, chore in self._chores.items():
            self._service.clock.spawn(f"alerts {name}", partial(self._keep_doing, name, chore))
        if self._streamer:
            self._streamer.run()
        else:
            self._service.wait_until(math.inf)

    def close(self) -> None:
        clock = self._service.clock
        deadline = clock.monotonic() + _LAST_CALLS_S
        while self._on_their_way and clock.monotonic() < deadline:
            clock.sleep(0.1)
        with self._looking:
            self._ledger.save()
        if self._streamer:
            self._streamer.close()

    def _list_chores(self, destinations: Destinations) -> dict[str, Chore]:
        senders, heartbeat, broker = destinations
        chores: dict[str, Chore] = {"watch": self._look}
        chores |= {name: partial(self._deliver, name, send) for name, send in senders.items()}
        if heartbeat and (settings := self._service.rig.alerts.heartbeat):
            chores["heartbeat"] = partial(self._beat, heartbeat, settings.interval)
        if broker:
            from daq.alerts.readings import Readings

            chores["readings"] = Readings(self._service, self._watch, broker).publish
        return chores

    def _look(self) -> float:
        with self._looking:
            self._watch.look()
            self._may_call = self._simulated or not self._watch.has_seen_simulator
            alarm = None if self._may_call else _UNDECLARED
            self._service.events.set_alarm(f"{OWN_TROUBLE}simulated", alarm)
            self._ledger.save()
        return self._watch.period_s

    def _deliver(self, name: str, send: Send) -> float | None:
        time = self._service.time
        batch = self._ledger.next_batch(name, time.now().utc)
        if not batch:
            return None
        self._on_their_way.add(name)
        try:
            try:
                send(Message.of(self._service.rig, batch, simulated=self._simulated))
            except PartlyDeliveredError as error:
                self._service.events.log("alerts", f"{name}: {error}", "warning")
            self._ledger.mark_delivered(name, batch, time.now().utc)
        finally:
            self._on_their_way.discard(name)
        return 0

    def _beat(self, call: Callable[[], None], interval_s: float) -> float | None:
        if self._watch.sight is None:
            return None
        call()
        return interval_s

    def _keep_doing(self, name: str, chore: Chore) -> None:
        service, failures = self._service, 0
        while not service.stopping:
            try:
                rest_s = chore() if self._may_call or name == "watch" else None
            except Exception as error:  # if this task died, alerts would end unnoticed
                failures += 1
                rest_s = min(2 ** min(failures, 10), _SLOWEST_RETRY_S)
                if failures >= _FAILURES_FOR_ALARM:
                    # Only our own words are sure to hold no secret.
                    why = error if isinstance(error, DeliveryError) else f"{type(error).__name__}."
                    service.events.raise_alarm(OWN_TROUBLE + name, f"{name} fails. {why}")
            else:
                if rest_s is not None:
                    failures = 0
                    service.events.clear_alarm(OWN_TROUBLE + name)
            service.clock.sleep(1 if rest_s is None else rest_s)
