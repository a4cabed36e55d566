"""Problems in [alerts]. Hosts and files are never quoted back, since they may hold a secret."""

import re
from collections.abc import Iterator

from daq.config.alerts import Email, Mqtt, Server, Threshold
from daq.config.columns import columns
from daq.config.rig import Rig
from daq.core.problems import Key, Problem, suggestion

_HOST = r"(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*"
_ADDRESS = r"[\w+'-]+(?:\.[\w+'-]+)*@[\w-]+(?:\.[\w-]+)*"
_TOPIC = r"[\w-]{1,64}(?:/[\w-]{1,64}){0,7}"


def check(rig: Rig) -> Iterator[Problem]:
    alerts = rig.alerts
    urls = {"ntfy": alerts.ntfy, "webhook": alerts.webhook, "heartbeat": alerts.heartbeat}
    for name, table in urls.items():
        if table and "://" in table.url_file:
            fix = "put the URL in a file of its own, and name that file"
            yield Problem(("alerts", name, "url_file"), f"secrets do not belong here; {fix}")
    if alerts.email:
        yield from _email(alerts.email, ("alerts", "email"))
    if alerts.mqtt:
        yield from _mqtt(alerts.mqtt, ("alerts", "mqtt"))
    for name, threshold in alerts.thresholds.items():
        yield from _threshold(rig, threshold, ("alerts", "thresholds", name))
    if alerts.summary_at and not alerts.have_destination:
        fix = "add [alerts.ntfy], [alerts.webhook], [alerts.email] or [alerts.mqtt]"
        yield Problem(("alerts", "summary_at"), f"the summary has nowhere to go; {fix}")


def _server(server: Server, key: Key) -> Iterator[Problem]:
    if not re.fullmatch(_HOST, server.host, re.ASCII):
        yield Problem((*key, "host"), 'must be a name or address alone, as in "example.org"')
    if not server.username.isprintable():
        yield Problem((*key, "username"), "must be printable text on one line")
    if server.password_file and not server.username:
        yield Problem((*key, "password_file"), "needs a username too; add one")


def _email(email: Email, key: Key) -> Iterator[Problem]:
    yield from _server(email, key)
    for name, address in [("sender", email.sender), *(("to", each) for each in email.to)]:
        if not re.fullmatch(_ADDRESS, address, re.ASCII):
            wanted = 'a plain address such as "rig@example.org"'
            yield Problem((*key, name), f"must be {wanted}, not {address!r:.60}")
    if not email.to:
        yield Problem((*key, "to"), "is empty; add an address")
    if email.username and email.security == "none":
        yield Problem((*key, "security"), 'would expose the password; use "starttls" or "tls"')


def _mqtt(mqtt: Mqtt, key: Key) -> Iterator[Problem]:
    yield from _server(mqtt, key)
    if not re.fullmatch(_TOPIC, mqtt.topic, re.ASCII):
        rule = 'letters, digits, - and _, with / between levels, as in "lab/roof"'
        yield Problem((*key, "topic"), f"must be {rule}")


def _threshold(rig: Rig, threshold: Threshold, key: Key) -> Iterator[Problem]:
    name, above, below = key[-1], threshold.above, threshold.below
    if not (0 < len(name) <= 64 and name.isprintable()) or "\\" in name:
        yield Problem(key, "needs a name of 1 to 64 printable characters, with no backslash")
    if threshold.channel not in (known := columns(rig)):
        yield Problem((*key, "channel"), f"no such channel; {suggestion(threshold.channel, known)}")
    if above is None and below is None:
        yield Problem(key, "has no limit; add above, below or both")
    if above is None or below is None:
        return
    if below + threshold.hysteresis >= above - threshold.hysteresis:
        fix = "make above exceed below by over twice the hysteresis"
        yield Problem((*key, "above"), f"no value could clear this alarm; {fix}")
