"""The script that a student would write: a Point and a synchronous write for each scan.

Arguments: the URL, the database, the seconds between scans, and how many to send.
It prints the CPU and wall seconds of each scan, after a few to warm up.
"""

import random
import sys
import time

from influxdb_client import InfluxDBClient, Point

CHANNELS = 16
_WARM_UP_SCANS = 5


def send_scan(client: InfluxDBClient, database: str) -> None:
    point = Point("scan").tag("rig", "plain").time(time.time_ns())
    for channel in range(CHANNELS):
        point.field(f"channel_{channel}", random.uniform(0, 1000))
    # write_api cannot reach InfluxDB 1.6, so this is the call that it would make.
    client.api_client.call_api(
        "/write",
        "POST",
        query_params=[("db", database), ("precision", "ns")],
        header_params={"Content-Type": "text/plain"},
        body=point.to_line_protocol().encode(),
    )


def main(url: str, database: str, interval_s: float, scans: int) -> None:
    client = InfluxDBClient(url)
    for _ in range(_WARM_UP_SCANS):
        send_scan(client, database)
    cpu_s, wall_s = time.process_time(), time.monotonic()
    for _ in range(scans):
        if interval_s:
            time.sleep(interval_s - time.time() % interval_s)
        send_scan(client, database)
    print((time.process_time() - cpu_s) / scans, (time.monotonic() - wall_s) / scans)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]), int(sys.argv[4]))
