"""The [alerts] tables. A problem never quotes a host or a file, since it may hold a secret."""

import re
from collections.abc import Collection, Iterator
from typing import Annotated, Literal

from msgspec import Meta, field

from daq.core.errors import Key, Problem, unknown_name
from daq.core.quantities import Section, Wait, duration

Port = Annotated[int, Meta(ge=1, le=65535)]
TimeOfDay = Annotated[
    str, Meta(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]\Z", description='a time such as "19:30"')
]

_HOST = r"(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*"
_ADDRESS = r"[\w+'-]+(?:\.[\w+'-]+)*@[\w-]+(?:\.[\w-]+)*"
_TOPIC = r"[\w-]{1,64}(?:/[\w-]{1,64}){0,7}"


class SecretUrl(Section, frozen=True):
    """Anyone who knows such a URL can use it, so it is never written in the rig file."""

    url_file: str = ""


class HeartbeatUrl(SecretUrl, frozen=True):
    interval: Annotated[float, duration(1, 86400)] = 300


class Server(Section, frozen=True, kw_only=True):
    host: str
    port: Port | None = None  # the usual one for its security
    username: str = ""
    password_file: str = ""

    def problems(self, key: Key) -> Iterator[Problem]:
        if not re.fullmatch(_HOST, self.host, re.ASCII):
            yield Problem((*key, "host"), 'must be a name or address alone, as in "example.org"')
        if not self.username.isprintable():
            yield Problem((*key, "username"), "must be printable text on one line")
        if self.password_file and not self.username:
            yield Problem((*key, "password_file"), "needs a username too; add one")


class Email(Server, frozen=True, kw_only=True):
    sender: str
    to: list[str]
    security: Literal["starttls", "tls", "none"] = "starttls"

    def problems(self, key: Key) -> Iterator[Problem]:
        yield from super().problems(key)
        for name, address in [("sender", self.sender), *(("to", each) for each in self.to)]:
            if not re.fullmatch(_ADDRESS, address, re.ASCII):
                wanted = 'a plain address such as "rig@example.org"'
                yield Problem((*key, name), f"must be {wanted}, not {address!r:.60}")
        if not self.to:
            yield Problem((*key, "to"), "is empty; add an address")
        if self.username and self.security == "none":
            yield Problem((*key, "security"), 'would expose the password; use "starttls" or "tls"')


class Mqtt(Server, frozen=True, kw_only=True):
    security: Literal["tls", "none"] = "none"
    topic: str = "sunrig"
    interval: Annotated[float, duration(1, 3600)] = 10
    discovery: bool = True

    def problems(self, key: Key) -> Iterator[Problem]:
        yield from super().problems(key)
        if not re.fullmatch(_TOPIC, self.topic, re.ASCII):
            rule = 'letters, digits, - and _, with / between levels, as in "lab/roof"'
            yield Problem((*key, "topic"), f"must be {rule}")


class Threshold(Section, frozen=True):
    channel: str
    above: float | None = None
    below: float | None = None
    hold: Wait = 60
    hysteresis: Annotated[float, Meta(ge=0)] = 0

    def problems(self, key: Key, columns: Collection[str]) -> Iterator[Problem]:
        name, above, below = key[-1], self.above, self.below
        if not (0 < len(name) <= 64 and name.isprintable()) or "\\" in name:
            yield Problem(key, "needs a name of 1 to 64 printable characters, with no backslash")
        yield from unknown_name((*key, "channel"), self.channel, columns, "no such channel")
        if above is None and below is None:
            yield Problem(key, "has no limit; add above, below or both")
        if above is None or below is None:
            return
        if below + self.hysteresis >= above - self.hysteresis:
            fix = "make above exceed below by over twice the hysteresis"
            yield Problem((*key, "above"), f"no value could clear this alarm; {fix}")


class Alerts(Section, frozen=True):
    ntfy: SecretUrl | None = None
    webhook: SecretUrl | None = None
    email: Email | None = None
    mqtt: Mqtt | None = None
    heartbeat: HeartbeatUrl | None = None
    thresholds: dict[str, Threshold] = field(default_factory=dict)
    summary_at: TimeOfDay | None = None
    from_simulator: bool = False

    @property
    def have_destination(self) -> bool:
        return any((self.ntfy, self.webhook, self.email, self.mqtt))

    @property
    def are_wanted(self) -> bool:
        """A threshold is useful even without a destination, since it raises an alarm."""
        return self.have_destination or bool(self.heartbeat or self.thresholds)

    def problems(self, columns: Collection[str]) -> Iterator[Problem]:
        urls = {"ntfy": self.ntfy, "webhook": self.webhook, "heartbeat": self.heartbeat}
        for name, table in urls.items():
            if table and "://" in table.url_file:
                fix = "put the URL in a file of its own, and name that file"
                yield Problem(("alerts", name, "url_file"), f"secrets do not belong here; {fix}")
        if self.email:
            yield from self.email.problems(("alerts", "email"))
        if self.mqtt:
            yield from self.mqtt.problems(("alerts", "mqtt"))
        for name, threshold in self.thresholds.items():
            yield from threshold.problems(("alerts", "thresholds", name), columns)
        if self.summary_at and not self.have_destination:
            fix = "add [alerts.ntfy], [alerts.webhook], [alerts.email] or [alerts.mqtt]"
            yield Problem(("alerts", "summary_at"), f"the summary has nowhere to go; {fix}")
