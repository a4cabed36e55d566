"""The [alerts] tables."""

from typing import Annotated, Literal

from msgspec import Meta, field

from daq.core.quantities import Section, Wait, duration

Port = Annotated[int, Meta(ge=1, le=65535)]
TimeOfDay = Annotated[
    str, Meta(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]\Z", description='a time such as "19:30"')
]


class SecretUrl(Section, frozen=True):
    """Whoever knows such a URL can use it, so the rig file never holds it."""

    url_file: str = ""


class HeartbeatUrl(SecretUrl, frozen=True):
    interval: Annotated[float, duration(1, 86400)] = 300


class Server(Section, frozen=True, kw_only=True):
    host: str
    port: Port | None = None  # the usual one for its security
    username: str = ""
    password_file: str = ""


class Email(Server, frozen=True, kw_only=True):
    sender: str
    to: list[str]
    security: Literal["starttls", "tls", "none"] = "starttls"


class Mqtt(Server, frozen=True, kw_only=True):
    security: Literal["tls", "none"] = "none"
    topic: str = "sunrig"
    interval: Annotated[float, duration(1, 3600)] = 10
    discovery: bool = True


class Threshold(Section, frozen=True):
    channel: str
    above: float | None = None
    below: float | None = None
    hold: Wait = 60
    hysteresis: Annotated[float, Meta(ge=0)] = 0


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
        """A threshold is of use even with nowhere to send it, since it raises an alarm."""
        return self.have_destination or bool(self.heartbeat or self.thresholds)
