"""CSV files and reports. Each is made by the real command, in a process of its own."""

import subprocess
import sys
import tempfile
import threading
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from bottle import response

from daq.core.errors import BadInputError, SunrigError
from daq.core.quantities import parse_duration
from sunrig.web.live import Live
from sunrig.web.replies import RefusedError, parameter, parameters, period_ms
from sunrig.workspace.times import iso_time
from sunrig.workspace.workspace import Workspace

_LONGEST_DAYS = 367
_MOST_ROWS = 200_000
_TIME_LIMIT_S = 600
_NICENESS = 10


class Downloads:
    def __init__(self, workspace: Workspace, live: Live) -> None:
        self._workspace = workspace
        self._live = live
        self._making = threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None

    def csv(self) -> BinaryIO:
        rig, interval = self._live.rig(), parameter("interval")
        start_ms, end_ms = period_ms(rig.site.zone, _LONGEST_DAYS)
        try:
            row_s = parse_duration(interval) if interval else rig.scan.interval
        except ValueError as error:
            raise BadInputError(f"`interval`: {error}.") from None
        if (end_ms - start_ms) / 1000 > _MOST_ROWS * row_s:
            fix = "Choose a shorter period or a longer interval, or use `sunrig export`."
            raise BadInputError(f"That is over {_MOST_ROWS:,} rows. {fix}")
        options = [f"--channels={name}" for name in parameters("channel")]
        options += [f"--interval={interval}"] if interval else []
        return self._make("export", "csv", options)

    def report(self) -> BinaryIO:
        return self._make("report", "html", [])

    def close(self) -> None:
        if child := self._child:
            child.kill()

    def _make(self, command: str, ending: str, options: list[str]) -> BinaryIO:
        zone = self._live.rig().site.zone
        start, end = (ms / 1000 for ms in period_ms(zone, _LONGEST_DAYS))
        options = [*options, f"--from={iso_time(start, zone)}", f"--to={iso_time(end, zone)}"]
        if not all(option.isprintable() for option in options):
            raise BadInputError("A channel's name must be printable.")
        if not self._making.acquire(blocking=False):
            raise RefusedError(503, "Another download is being made. Try again soon.", 10)
        try:
            with tempfile.TemporaryDirectory(prefix="sunrig-") as folder:
                path = Path(folder) / f"{command}.{ending}"
                self._run(command, [*options, f"--output={path}"])
                file = path.open("rb")  # it outlives its name, until it has been sent
        finally:
            self._making.release()
        name = f"sunrig-{command}-{datetime.fromtimestamp(start, zone):%Y-%m-%d}.{ending}"
        response.content_type = f"text/{ending}; charset=utf-8"
        response.set_header("Content-Disposition", f'attachment; filename="{name}"')
        return file

    def _run(self, command: str, options: list[str]) -> None:
        # Not our -c, which may be only the default: the store knows its own rig.
        words = [command, f"--data={self._workspace.data_dir}", *options]
        with subprocess.Popen(
            ["nice", f"-n{_NICENESS}", sys.executable, "-P", "-m", "sunrig", *words],
            stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
        ) as self._child:  # fmt: skip
            try:
                _, complaint = self._child.communicate(timeout=_TIME_LIMIT_S)
            except subprocess.TimeoutExpired:
                self._child.kill()
                raise SunrigError("That took too long. Choose a shorter period.") from None
        if status := self._child.returncode:
            lines = complaint.decode(errors="replace").splitlines()
            why = lines[-1] if lines else f"`sunrig {command}` ended with status {status}."
            raise BadInputError(why) if status == BadInputError.exit_status else SunrigError(why)
