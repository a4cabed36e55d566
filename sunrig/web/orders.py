"""The routes that change something. Each returns what was asked, for the log, and the answer."""

from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
from msgspec import Meta

from daq.core.errors import BadInputError
from daq.core.quantities import format_duration, parse_duration
from daq.service.command_socket import send_command
from sunrig.web.live import Live
from sunrig.web.replies import Body, RefusedError, body
from sunrig.workspace.daemons import reset_latches
from sunrig.workspace.notes import add_note
from sunrig.workspace.times import iso_time, parse_time
from sunrig.workspace.workspace import Workspace

_LONGEST_HOLD_S = 7 * 86400
Degrees = Annotated[float, Meta(ge=-360, le=360)]


class Done(NamedTuple):
    asked: str
    answer: str


class _Tracker(Body):
    action: Literal["stop", "stow", "home", "jog", "resume"]
    by: Annotated[list[Degrees], Meta(min_length=1, max_length=2)] | None = None
    lasting: str | None = msgspec.field(name="for", default=None)


class _Pump(Body):
    state: Literal["on", "off", "auto"]
    lasting: str = msgspec.field(name="for", default="10min")


class _Clock(Body):
    time: str


class _Note(Body):
    text: str
    time: str | None = None


class _Fault(Body):
    fault: str
    target: str = ""
    active: bool = True


class _Speed(Body):
    speed: Annotated[float, Meta(ge=0.1, le=1000)]


class Orders:
    def __init__(self, workspace: Workspace, live: Live, sim_socket: Path | None) -> None:
        self._workspace = workspace
        self._runtime = workspace.shared_state.directory
        self._live = live
        self._sim_socket = sim_socket

    def tracker(self) -> Done:
        order = body(_Tracker)
        asked, arguments = f"tracker {order.action}", dict[str, object]()
        if (order.action == "jog") != bool(order.by):
            raise BadInputError("A jog needs `by`, as in [5] or [0, -2]. No other action takes it.")
        if order.by:
            arguments["by"] = order.by
            asked += " by " + ", ".join(f"{degrees:g}°" for degrees in order.by)
        if order.action not in ("home", "resume"):
            usual = "12h" if order.action == "stow" else "30min"
            arguments["for_s"] = _seconds(order.lasting or usual)
        elif order.lasting is not None:
            raise BadInputError(f"Leave out `for`, which `{order.action}` does not take.")
        return Done(asked, send_command(self._runtime, "track", order.action, **arguments))

    def pump(self) -> Done:
        order = body(_Pump)
        for_s = _seconds(order.lasting)
        lasting = "" if order.state == "auto" else f" for {format_duration(for_s)}"
        answer = send_command(self._runtime, "acquire", "pump", state=order.state, for_s=for_s)
        return Done(f"pump {order.state}{lasting}", answer)

    def reset(self) -> Done:
        body(Body)
        return Done("reset the alarms", reset_latches(self._workspace))

    def clock(self) -> Done:
        zone, text = self._live.rig().site.zone, body(_Clock).time
        if ":" not in text:
            raise BadInputError("`time` needs the time of day, as in 2026-03-20T14:30.")
        utc = parse_time(text, zone, "time").timestamp()
        answer = send_command(self._runtime, "acquire", "clock", utc=utc)
        return Done(f"set the clock to {iso_time(utc // 1, zone)}", answer)

    def note(self) -> Done:
        note, zone = body(_Note), self._live.rig().site.zone
        utc = None if note.time is None else parse_time(note.time, zone, "time").timestamp()
        utc = add_note(self._workspace.store, self._workspace.shared_state, note.text, utc)
        when = iso_time(utc // 1, zone)
        return Done(f"added a note for {when}", f"Noted at {when}.")

    def fault(self) -> Done:
        order = body(_Fault)
        self._ask_plant("set_fault", order.fault, order.target, order.active)
        name = ":".join(filter(None, (order.fault, order.target)))
        verb = "injected" if order.active else "cleared"
        return Done(f"{verb} the simulated fault {name}", f"{verb.capitalize()} {name}.")

    def speed(self) -> Done:
        speed = body(_Speed).speed
        self._ask_plant("set_speed", speed)
        return Done(f"set the simulator's speed to {speed:g}", f"The speed is {speed:g}×.")

    def simulator(self) -> dict[str, Any]:
        described: dict[str, Any] = self._ask_plant("describe")
        return {"start_ms": round(described.pop("start_utc") * 1000), **described}

    def _ask_plant(self, call: str, *arguments: object) -> Any:
        if self._sim_socket is None:
            raise RefusedError(404, "This rig is not being simulated. Try `sunrig run --sim`.")
        from firmware_sim.run.remote import RemoteBackend

        with closing(RemoteBackend(self._sim_socket)) as plant:
            return getattr(plant, call)(*arguments)


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if len(text) < 40 and 0 < (seconds := parse_duration(text)) <= _LONGEST_HOLD_S:
            return seconds
    raise BadInputError("`for` must be a duration of up to a week, such as 30s or 2h.")
