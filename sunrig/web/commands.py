"""The routes that send the operator's commands to the daemons and to the simulator."""

from contextlib import closing
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
from msgspec import Meta

from daq.core.errors import BadInputError
from daq.core.quantities import format_duration
from sunrig.web.http_io import HttpStatusError, RequestBody, read_body
from sunrig.web.live import LiveData
from sunrig.workspace.actions import add_note, reset_latches
from sunrig.workspace.times import iso_time, parse_override_s, parse_time
from sunrig.workspace.workspace import Workspace

Degrees = Annotated[float, Meta(ge=-360, le=360)]


class CommandOutcome(NamedTuple):
    """The text for the event log, and the answer for the operator."""

    logged: str
    answer: str


class _TrackerBody(RequestBody):
    action: Literal["stop", "stow", "home", "jog", "resume"]
    by: Annotated[list[Degrees], Meta(min_length=1, max_length=2)] | None = None
    duration: str | None = msgspec.field(name="for", default=None)


class _PumpBody(RequestBody):
    state: Literal["on", "off", "auto"]
    duration: str = msgspec.field(name="for", default="10min")


class _ClockBody(RequestBody):
    time: str


class _NoteBody(RequestBody):
    text: str
    time: str | None = None


class _FaultBody(RequestBody):
    fault: str
    target: str = ""
    active: bool = True


class _SpeedBody(RequestBody):
    speed: Annotated[float, Meta(ge=0.1, le=1000)]


class CommandRoutes:
    """Validates each request's body and passes the command on. `App` checks the login."""

    def __init__(self, workspace: Workspace, live: LiveData, sim_socket: Path | None) -> None:
        self._workspace = workspace
        self._live = live
        self._sim_socket = sim_socket

    def tracker(self) -> CommandOutcome:
        command = read_body(_TrackerBody)
        logged, arguments = f"tracker {command.action}", dict[str, object]()
        if (command.action == "jog") != bool(command.by):
            raise BadInputError("A jog needs `by`, as in [5] or [0, -2]. No other action takes it.")
        if command.by:
            arguments["by"] = command.by
            logged += " by " + ", ".join(f"{degrees:g}°" for degrees in command.by)
        if command.action not in ("home", "resume"):
            default = "12h" if command.action == "stow" else "30min"
            arguments["for_s"] = parse_override_s(command.duration or default, "`for`")
        elif command.duration is not None:
            raise BadInputError(f"Leave out `for`, which `{command.action}` does not take.")
        answer = self._workspace.send("track", command.action, **arguments)
        return CommandOutcome(logged, answer)

    def pump(self) -> CommandOutcome:
        command = read_body(_PumpBody)
        for_s = parse_override_s(command.duration, "`for`")
        duration = "" if command.state == "auto" else f" for {format_duration(for_s)}"
        answer = self._workspace.send("acquire", "pump", state=command.state, for_s=for_s)
        return CommandOutcome(f"pump {command.state}{duration}", answer)

    def reset(self) -> CommandOutcome:
        read_body(RequestBody)
        return CommandOutcome("reset the alarms", reset_latches(self._workspace))

    def clock(self) -> CommandOutcome:
        zone, text = self._live.rig().site.zone, read_body(_ClockBody).time
        if ":" not in text:
            raise BadInputError("`time` needs the time of day, as in 2026-03-20T14:30.")
        utc = parse_time(text, zone, "time").timestamp()
        answer = self._workspace.send("acquire", "clock", utc=utc)
        return CommandOutcome(f"set the clock to {iso_time(utc // 1, zone)}", answer)

    def note(self) -> CommandOutcome:
        note, zone = read_body(_NoteBody), self._live.rig().site.zone
        utc = None if note.time is None else parse_time(note.time, zone, "time").timestamp()
        utc = add_note(self._workspace, note.text, utc)
        when = iso_time(utc // 1, zone)
        return CommandOutcome(f"added a note for {when}", f"Noted at {when}.")

    def fault(self) -> CommandOutcome:
        command = read_body(_FaultBody)
        self._call_simulator("set_fault", command.fault, command.target, command.active)
        name = ":".join(filter(None, (command.fault, command.target)))
        verb = "injected" if command.active else "cleared"
        return CommandOutcome(f"{verb} the simulated fault {name}", f"{verb.capitalize()} {name}.")

    def speed(self) -> CommandOutcome:
        speed = read_body(_SpeedBody).speed
        self._call_simulator("set_speed", speed)
        answer = f"The speed is {speed:g}×."
        return CommandOutcome(f"set the simulator's speed to {speed:g}", answer)

    def simulator(self) -> dict[str, Any]:
        described: dict[str, Any] = self._call_simulator("describe")
        return {"start_ms": round(described.pop("start_utc") * 1000), **described}

    def _call_simulator(self, call: str, *arguments: object) -> Any:
        if self._sim_socket is None:
            raise HttpStatusError(404, "This rig is not being simulated. Try `sunrig run --sim`.")
        from firmware_sim.run.remote import RemoteBackend

        with closing(RemoteBackend(self._sim_socket)) as simulator:
            return getattr(simulator, call)(*arguments)
