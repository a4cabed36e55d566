"""CSV files and reports. Each is made by running the `sunrig` command in a subprocess."""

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
from sunrig.web.http_io import HttpStatusError, parameter, parameters, requested_period_ms
from sunrig.web.live import LiveData
from sunrig.workspace.times import iso_time

_MAX_DAYS = 367
_MAX_ROWS = 200_000
_TIME_LIMIT_S = 600
_NICENESS = 10


class DownloadRoutes:
    """Makes one file at a time, at low priority and with a time limit."""

    def __init__(self, data_dir: Path, live: LiveData) -> None:
        self._data_dir = data_dir
        self._live = live
        self._busy = threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None

    def csv(self) -> BinaryIO:
        rig, interval = self._live.rig(), parameter("interval")
        start_ms, end_ms = requested_period_ms(rig.site.zone, _MAX_DAYS)
        try:
            row_s = parse_duration(interval) if interval else rig.scan.interval
        except ValueError as error:
            raise BadInputError(f"`interval`: {error}.") from None
        if (end_ms - start_ms) / 1000 > _MAX_ROWS * row_s:
            fix = "Choose a shorter period or a longer interval, or use `sunrig export`."
            raise BadInputError(f"That is over {_MAX_ROWS:,} rows. {fix}")
        options = [f"--channels={name}" for name in parameters("channel")]
        options += [f"--interval={interval}"] if interval else []
        return self._make("export", "csv", options)

    def report(self) -> BinaryIO:
        return self._make("report", "html", [])

    def close(self) -> None:
        if child := self._child:
            child.kill()

    def _make(self, command: str, suffix: str, options: list[str]) -> BinaryIO:
        zone = self._live.rig().site.zone
        start, end = (ms / 1000 for ms in requested_period_ms(zone, _MAX_DAYS))
        options = [*options, f"--from={iso_time(start, zone)}", f"--to={iso_time(end, zone)}"]
        if not all(option.isprintable() for option in options):
            raise BadInputError("A channel's name must be printable.")
        if not self._busy.acquire(blocking=False):
            raise HttpStatusError(503, "Another download is being made. Try again soon.", 10)
        try:
            with tempfile.TemporaryDirectory(prefix="sunrig-") as folder:
                path = Path(folder) / f"{command}.{suffix}"
                self._run(command, [*options, f"--output={path}"])
                file = path.open("rb")  # it stays readable after the folder is deleted
        finally:
            self._busy.release()
        name = f"sunrig-{command}-{datetime.fromtimestamp(start, zone):%Y-%m-%d}.{suffix}"
        response.content_type = f"text/{suffix}; charset=utf-8"
        response.set_header("Content-Disposition", f'attachment; filename="{name}"')
        return file

    def _run(self, command: str, options: list[str]) -> None:
        # Without -c, which may be only the default here. The store has its own copy of the rig.
        arguments = [command, f"--data={self._data_dir}", *options]
        with subprocess.Popen(
            ["nice", f"-n{_NICENESS}", sys.executable, "-P", "-m", "sunrig", *arguments],
            stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
        ) as self._child:  # fmt: skip
            try:
                _, stderr = self._child.communicate(timeout=_TIME_LIMIT_S)
            except subprocess.TimeoutExpired:
                self._child.kill()
                raise SunrigError("That took too long. Choose a shorter period.") from None
        if status := self._child.returncode:
            lines = stderr.decode(errors="replace").splitlines()
            why = lines[-1] if lines else f"`sunrig {command}` ended with status {status}."
            raise BadInputError(why) if status == BadInputError.exit_status else SunrigError(why)
