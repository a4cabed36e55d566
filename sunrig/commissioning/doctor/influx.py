"""InfluxDB's address, login and target, tried with a write of no points."""

from daq.config.loader import RigFile
from daq.config.secrets import influx_secret
from daq.core.errors import SunrigError
from daq.stream.influx import Influx
from sunrig.commissioning.doctor.finding import Finding

# Some versions answer 400 to an empty write, once they have accepted the login.
_COMPLAINTS_OF_NO_POINTS = ("requires points", "write was empty")
_NO_SECRET = " No secret was found; `sudo sunrig doctor` reads /etc/sunrig/secrets.env."


def check_influx(rig_file: RigFile) -> Finding:
    settings = rig_file.rig.influxdb
    if not settings.url:
        return Finding("influxdb", "skipped", "None is configured.")
    try:
        secret = influx_secret(rig_file)
    except SunrigError as error:
        return Finding("influxdb", "failed", str(error))
    reply = Influx(settings, secret).post([])
    only_empty = reply.status == 400 and any(c in reply.text for c in _COMPLAINTS_OF_NO_POINTS)
    if reply.status == 204 or only_empty:
        target = settings.bucket or settings.database
        return Finding("influxdb", "ok", f"It accepts this login for {target}.")
    if 200 <= reply.status < 300:
        cause = f"The server answered {reply.status}, where InfluxDB answers 204."
        return Finding("influxdb", "failed", f"{cause} Check influxdb.url, and any proxy.")
    hint = _NO_SECRET if reply.status == 401 and not secret else ""
    return Finding("influxdb", "failed", reply.explain() + hint)
