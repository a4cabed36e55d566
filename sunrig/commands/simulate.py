"""`sunrig simulate`. Its heavy imports wait until they are needed, so that --help is quick."""

import csv
import gc
import shlex
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from daq.config.rig import Rig, Site
from daq.config.secrets import influx_secret
from daq.core.errors import BadInputError
from daq.core.files import replacing
from daq.core.quantities import YEAR_S, parse_duration
from daq.store.database import Store
from daq.store.segments import read_segments
from firmware_sim.faults import KINDS
from sunrig.commands.options import (
    Between,
    json_option,
    print_json,
    progress_bar,
    workspace_options,
)
from sunrig.workspace.times import iso_time, parse_time
from sunrig.workspace.workspace import Workspace
from tracker.schedule import day_bounds

if TYPE_CHECKING:
    from firmware_sim.run.accelerated import Simulation

_GIVEN_FLOW = "sets the flow, so the pump's control is left out."
_NO_FLOW = "has no flow, so no water runs. Set simulator.water.still_unless_logged=false to pump."


@dataclass(frozen=True)
class ScenarioOptions:
    """The options that `simulate` and `run --sim` share."""

    weather: Path | None
    start: str | None
    faults: tuple[str, ...]
    seed: int
    speed: float


class _Length(NamedTuple):
    """--days and --for."""

    days: int | None
    duration: str | None

    def end_utc(self, site: Site, start: datetime, usual_days: int) -> float:
        """Days end at midnight, whenever the first begins."""
        if self.duration is None:
            return day_bounds(site, start.date(), self.days or usual_days)[1]
        if self.days:
            raise BadInputError("Give either --days or --for.")
        with suppress(ValueError):
            if 1 <= (seconds := parse_duration(self.duration)) <= 10 * YEAR_S:
                return start.timestamp() + seconds
        raise BadInputError(f"--for {self.duration}: give a duration such as 90min or 2h.")


def scenario_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--speed", type=Between(0.1, 1000), default=1.0, metavar="N",
                     help="In real time, run N times faster."),
        click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N",
                     help="Chooses the clouds and the noise."),
        click.option("--fault", "faults", multiple=True, metavar="KIND[:TARGET]@HH:MM[+DURATION]",
                     help="Inject a fault; see `sunrig simulate --list-faults`."),
        click.option("--start", metavar="DATE",
                     help="The first day, or a time such as 2026-03-20T11:55."),
        click.option("--weather", type=click.Path(path_type=Path), metavar="FILE",
                     help="Replay a file of irradiance, air and wind, and perhaps of water."),
    ):  # fmt: skip
        command = option(command)
    return command


@click.command()
@workspace_options
@scenario_options
@click.option("--days", type=click.IntRange(1, 3660), metavar="N", help="How many days to run.")
@click.option("--for", "duration", metavar="DURATION", help="How long to run, such as 90min.")
@click.option("--truth", type=click.Path(dir_okay=False, path_type=Path), metavar="FILE",
              help="Write the plant's true values at each scan, as CSV.")  # fmt: skip
@click.option("--stream", is_flag=True, help="Run the stream daemon too.")
@click.option("--serve", type=click.Path(path_type=Path), metavar="SOCKET",
              help="Run the plant alone, in real time, for daemons with --sim-socket.")  # fmt: skip
@click.option("--list-faults", is_flag=True, help="List the kinds of fault, and exit.")
@json_option
def simulate(
    workspace: Workspace, days: int | None, duration: str | None, truth: Path | None, stream: bool,
    serve: Path | None, list_faults: bool, as_json: bool, **options: Any,
) -> None:  # fmt: skip
    """Run the simulated rig in accelerated time. Add --data to keep the readings."""
    if list_faults:
        _list_faults(as_json)
    elif serve and (duration or truth):
        raise BadInputError("--for and --truth do not go with --serve. Remove them.")
    elif serve:
        _serve(workspace, ScenarioOptions(**options), serve)
    else:
        with ExitStack() as stack:
            data_dir = workspace.data_dir
            if not workspace.data_was_typed:
                data_dir = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sunrig-")))
            length = _Length(days, duration)
            _run_accelerated(
                workspace, ScenarioOptions(**options), Store(data_dir), length, truth,
                stream=stream, as_json=as_json,
            )  # fmt: skip


def _list_faults(as_json: bool) -> None:
    if as_json:
        print_json({name: {"target": k.target, "effect": k.effect} for name, k in KINDS.items()})
        return
    click.echo("--fault KIND[:TARGET]@HH:MM[+DURATION], in site time; 35:00 is 11:00 on day 2\n")
    for name, kind in KINDS.items():
        click.echo(f"{name + ':' + kind.target if kind.target else name:21}{kind.effect}")


def _serve(workspace: Workspace, options: ScenarioOptions, socket: Path) -> None:
    from firmware_sim.host.world import Scenario
    from firmware_sim.run.server import PlantServer
    from sunrig.simulation.scenario import choose_weather, plan_faults

    rig = workspace.rig
    weather, day, _ = choose_weather(rig, options.weather, options.seed)
    start_utc = time.time()
    if options.start:
        start = parse_time(options.start, rig.site.zone, "--start")
        day, start_utc = start.date(), start.timestamp()
    elif options.weather:
        start_utc = day_bounds(rig.site, day)[0] + 12 * 3600
    scenario = Scenario(rig, weather, plan_faults(options.faults, rig, day, ["rig"]), options.seed)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        PlantServer(socket, scenario, start_utc, options.speed) as server,
        suppress(KeyboardInterrupt),
    ):
        click.echo(f"The simulated rig is at {socket}.", err=True)
        server.serve_forever(poll_interval=0.2)
    socket.unlink(missing_ok=True)


def _run_accelerated(
    workspace: Workspace, options: ScenarioOptions, store: Store, length: _Length,
    truth: Path | None, *, stream: bool, as_json: bool,
) -> None:  # fmt: skip
    from firmware_sim.host.world import Scenario
    from firmware_sim.run.accelerated import Simulation
    from firmware_sim.run.fault_parser import faults_for
    from sunrig.simulation.scenario import choose_start, choose_weather, plan_faults
    from sunrig.simulation.totals import results, show

    rig_file, rig = workspace.rig_file, workspace.rig
    if stream and not rig.influxdb.url:
        raise BadInputError("--stream needs a server. Set influxdb.url.")
    weather, day, days_of_weather = choose_weather(rig, options.weather, options.seed)
    rig_file.strategy()
    start = choose_start(rig, options.start, options.weather, day, days_of_weather, "--start")
    days_left = days_of_weather - (start.date() - day).days if options.weather else 1
    day, start_utc = start.date(), start.timestamp()
    end_utc = length.end_utc(rig.site, start, days_left)
    faults = plan_faults(options.faults, rig, day, ["rig", "computer", *["network"] * stream])
    possible = faults_for(rig)
    acting = {}
    for text, fault in zip(options.faults, faults, strict=True):
        if KINDS[fault.kind].layer == "rig" and not fault.target and fault.kind not in possible:
            click.echo(f"--fault {fault.kind}: this rig has no such part to fail.", err=True)
        elif fault.start_utc >= end_utc:
            click.echo(f"--fault {text}: it begins after the run ends. Run for longer.", err=True)
        elif fault.end_utc > start_utc:
            acting[text] = fault
    post = None
    if stream:
        from daq.stream.influx import Influx

        post = Influx(rig.influxdb, influx_secret(rig_file)).post
    scenario = Scenario(rig, weather, faults, options.seed)
    simulation = Simulation(rig_file, scenario, start_utc, store.path.parent, post)
    if simulation.world.plant.is_flow_given:
        note = _GIVEN_FLOW if "flow" in weather.recorded else _NO_FLOW
        click.echo(f"{options.weather} {note}", err=True)
    gc.freeze()  # or the collector would walk all of pandas again and again
    gc.set_threshold(50_000)
    with store.claim():
        last_keys = _last_keys(store, start_utc, end_utc)
        with _writing_truth(truth, rig, simulation), progress_bar("Simulating") as show_progress:
            simulation.run(end_utc, show_progress)
    with store.reading() as db:
        document = results(rig, simulation.world.plant, db, *last_keys, acting)
    if as_json:
        print_json(document)
        return
    since = f"{start:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    days = length.days or days_left
    lasting = length.duration or (f"{days} days" if days > 1 else "")
    show(rig, document, f"{rig.name}, simulated, {since}" + (lasting and f" for {lasting}"))
    _suggest(workspace, "pump-dead" if "pump-dead" in possible else "gale")


@contextmanager
def _writing_truth(path: Path | None, rig: Rig, simulation: "Simulation") -> Iterator[None]:
    from sunrig.exporting.formats import as_text
    from sunrig.simulation.truth import true_values, truth_period_s

    if path is None:
        yield
        return
    if not path.parent.is_dir():
        raise BadInputError(f"--truth {path}: there is no such folder. Choose another.")
    plant, zone = simulation.world.plant, rig.site.zone
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time", *map(as_text, true_values(plant))])
        simulation.every(
            truth_period_s(rig),
            lambda utc: writer.writerow([iso_time(utc, zone), *true_values(plant).values()]),
        )
        yield


def _last_keys(store: Store, start_utc: float, end_utc: float) -> tuple[int, int]:
    """Where the store's scans and events end. Refuses a store that this run would overlap."""
    if not store.path.exists():
        return 0, 0
    with store.reading() as db:
        segments = read_segments(db)
        (last_event,) = db.execute("SELECT coalesce(max(key), 0) FROM events").fetchone()
    if any(segment.setup.source != "simulator" for segment in segments):
        raise BadInputError(f"{store.path}: holds real readings. Choose another --data folder.")
    if any(s.has_scans_in(start_utc * 1000, end_utc * 1000) for s in segments):
        raise BadInputError(
            f"{store.path}: holds these days already. Choose another --data folder."
        )
    return segments[-1].last_key if segments else 0, last_event


def _suggest(workspace: Workspace, fault: str) -> None:
    data = f"--data {shlex.quote(str(workspace.data_dir))}"
    rig = "" if workspace.config == "cspvt" else f" -c {shlex.quote(workspace.config)}"
    ideas = [(f"sunrig simulate{rig} --data my-day", "keep the readings")]
    if workspace.data_was_typed:
        ideas = [
            (f"sunrig report {data}", "the results, with their uncertainties"),
            (f"sunrig web{rig} {data}", "look through it in a browser"),
            (f"sunrig export {data} > day.csv", "every scan, for a spreadsheet"),
            (f"sunrig events {data}", "each decision, with its reason"),
        ]
    ideas += [
        (f"sunrig simulate{rig} --set scan.interval=10s --fault {fault}@11:00", "inject a fault"),
        (f"sunrig run{rig} --sim", "run in real time, with a link to the dashboard"),
        ("sunrig init --own", "describe your own rig"),
    ]
    click.echo("\nTry next:")
    for command, purpose in ideas:
        click.echo(f"  {command}  # {purpose}")
