"""Rebuild a store from what was streamed to InfluxDB, through its InfluxQL /query route."""

import sqlite3
from collections.abc import Iterator
from itertools import chain
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from daq.config.columns import columns
from daq.config.loader import RigFile
from daq.config.secrets import influx_secret
from daq.core.errors import BadInputError, SunrigError
from daq.core.reading import Flag, Now
from daq.store.database import Store
from daq.store.delivery import Span, mark_delivered
from daq.store.events import Event
from daq.store.setups import IMPORT
from daq.stream.influx import Influx
from sunrig.importing.batch import CODES, Batch, Spool
from sunrig.importing.channels import setup_of
from sunrig.importing.duplicates import stored
from sunrig.importing.log import ImportLog
from sunrig.importing.staging import Staged
from sunrig.importing.storing import reading, writing
from sunrig.importing.table import usual_step_ms
from sunrig.workspace.times import period_ms
from sunrig.workspace.workspace import Workspace

_PAGE_ROWS = 5000
_NS_IN_MS = 1_000_000
_LATEST_MS = 9e12  # near the last time that InfluxDB can hold
_TAGS = ("rig", "source", "clock")


def rebuild(
    workspace: Workspace, since: str | None, until: str | None, *, dry_run: bool
) -> list[Staged]:
    """Fetch the scans with their source and flags. Those already stored are skipped."""
    rig_file, rig, store = workspace.rig_file, workspace.rig, workspace.store
    if not rig.influxdb.url:
        fix = "Set url, and bucket or database, under [influxdb]."
        raise BadInputError(f"--from-influxdb: no InfluxDB is configured. {fix}")
    server = _Server(rig_file, period_ms(since, until, rig.site.zone))
    if not (series := server.series()):
        fix = "Check the rig's name, the database or bucket, and --from and --to."
        raise SunrigError(f"InfluxDB has no scans of the rig {rig.name!r}. {fix}")
    sources = {tags["source"] for tags, _ in series}
    if "simulator" in sources and len(sources) > 1:  # a simulation under the real rig's name
        series = [(tags, fields) for tags, fields in series if tags["source"] != "simulator"]
        sources.remove("simulator")
    with TemporaryFile() as scratch:
        with reading(store, sources) as db:
            staged = [_stage(rig_file, server, *each, db, Spool(scratch)) for each in series]
        if not dry_run and any(each.spool for each in staged):
            events = [event for source in sorted(sources) for event in server.events(source)]
            _write(store, staged, events, rig.influxdb.destination)
    return staged


class _Server:
    def __init__(self, rig_file: RigFile, period: tuple[float, float]) -> None:
        self._influx = Influx(rig_file.rig.influxdb, influx_secret(rig_file))
        self._rig = rig_file.rig.name
        self._start_ns, self._end_ns = (
            int(min(max(ms, 0), _LATEST_MS)) * _NS_IN_MS for ms in period
        )

    def series(self) -> list[tuple[dict[str, str], list[str]]]:
        """Each set of tags that the rig's scans have, with the fields that it holds."""
        found = []
        for each in self._select("count(*)", "scan", {}, self._start_ns, "GROUP BY source, clock"):
            counts = zip(each["columns"][1:], each["values"][0][1:], strict=True)
            found.append((each["tags"], [name.removeprefix("count_") for name, n in counts if n]))
        return found

    def pages(self, measurement: str, tags: dict[str, str]) -> Iterator[dict[str, Any]]:
        """Yield columns by name. A server may cap its replies, so only an empty one is the end."""
        since_ns = self._start_ns
        while found := self._select("*", measurement, tags, since_ns, f"LIMIT {_PAGE_ROWS}"):
            page = dict(
                zip(found[0]["columns"], zip(*found[0]["values"], strict=True), strict=True)
            )
            since_ns = page["time"][-1] + 1
            yield page

    def events(self, source: str) -> Iterator[Event]:
        for page in self.pages("event", {"source": source}):
            clocks = page.get("clock") or [None] * len(page["time"])
            words = (page[key] for key in ("daemon", "level", "kind", "text"))
            for time_ns, clock, *what in zip(page["time"], clocks, *words, strict=True):
                yield Event(Now(time_ns // _NS_IN_MS / 1000, 0, trusted=not clock), *what)

    def _select(
        self, what: str, measurement: str, tags: dict[str, str], since_ns: int, ending: str
    ) -> list[dict[str, Any]]:
        wanted = {"rig": self._rig} | {tag: tags[tag] for tag in _TAGS if tag in tags}
        where = " AND ".join(f'"{tag}" = ${tag}' for tag in wanted)
        period = f"time >= {since_ns} AND time < {self._end_ns}"
        statement = f'SELECT {what} FROM "{measurement}" WHERE {where} AND {period} {ending}'
        return self._influx.query(statement, wanted)


def _stage(
    rig_file: RigFile, server: _Server, tags: dict[str, str], fields: list[str],
    db: sqlite3.Connection | None, spool: Spool,
) -> Staged:  # fmt: skip
    rig, source, log = rig_file.rig, tags["source"], ImportLog()
    names = {field.removesuffix("_flag").removesuffix("_suspect") for field in fields}
    units = {name: unit for name, unit in columns(rig).items() if name in names or source != IMPORT}
    units |= dict.fromkeys(sorted(names - units.keys()), "")
    batches = (_batch(page, list(units)) for page in server.pages("scan", tags))
    first = next(batches)
    step_ms = usual_step_ms(first.time_ms) or rig.scan.interval * 1000
    name = " ".join(filter(None, ("InfluxDB", source, tags["clock"])))
    setup = setup_of(source, rig_file, rig, units, step_ms / 1000, {"file": name})
    if source == IMPORT:
        log.info("InfluxDB does not say which columns are means. For that, import the files.")
    trusted = not tags["clock"].startswith("unverified")
    staged = Staged(name, "InfluxDB", setup, log, spool, trusted=trusted)
    for batch in chain([first], batches):
        span = (int(batch.time_ms[0]), int(batch.time_ms[-1]))
        staged.add(batch, None, stored(db, *span) if db else ())
    return staged


def _batch(page: dict[str, Any], names: list[str]) -> Batch:
    nothing = [None] * len(page["time"])
    values, flags = [], []
    for name in names:
        good, suspect = (
            np.array(page.get(key, nothing), float) for key in (name, f"{name}_suspect")
        )
        values.append(np.where(np.isnan(good), suspect, good))
        codes = np.array(
            [CODES.get(flag, CODES[Flag.FAULT]) for flag in page.get(f"{name}_flag", nothing)]
        )
        # Only `between` is not streamed.
        flags.append(np.where((codes == 0) & np.isnan(values[-1]), CODES[Flag.BETWEEN], codes))
    time_ms = np.array(page["time"]) // _NS_IN_MS
    return Batch(time_ms, np.array(values).T, np.array(flags, dtype=np.uint8).T)


def _write(store: Store, staged: list[Staged], events: list[Event], destination: str) -> None:
    """Store the scans and events, and mark them as delivered so that they are not sent back."""
    newest = "SELECT ifnull(max(key), 0) FROM events"
    with writing(store, {each.setup.source for each in staged}) as writer:
        db = writer.db
        for each in staged:
            writer.add(each)
        for segment in writer.begun:
            mark_delivered(db, destination, Span("segments", segment.id, segment.id), floor=0)
        (before,) = db.execute(newest).fetchone()
        writer.add_events(events)
        if (after := db.execute(newest).fetchone()[0]) > before:
            mark_delivered(db, destination, Span("events", before + 1, after), floor=0)
