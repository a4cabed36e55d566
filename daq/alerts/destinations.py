"""Opens the destinations in the rig file. A library is imported only if it is needed."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from daq.alerts.message import Message
from daq.config.alerts import SecretUrl
from daq.config.loader import RigFile
from daq.config.secrets import alert_password, alert_url

if TYPE_CHECKING:
    from daq.alerts.mqtt import Broker

Send = Callable[[Message], None]


class Destinations(NamedTuple):
    """The functions that send to each destination. They block, and raise DeliveryError."""

    senders: dict[str, Send]
    heartbeat: Callable[[], None] | None = None
    broker: "Broker | None" = None


def open_destinations(rig_file: RigFile, *, simulated: bool) -> Destinations:
    """Read the secrets and prepare the senders, without using the network."""
    alerts = rig_file.rig.alerts
    senders: dict[str, Send] = {}
    heartbeat = broker = None
    if alerts.ntfy or alerts.webhook or alerts.heartbeat:
        from daq.alerts.urls import HttpEndpoint

        def endpoint(table: str, settings: SecretUrl) -> HttpEndpoint:
            return HttpEndpoint(alert_url(rig_file, table, settings), simulated)

        if alerts.ntfy:
            senders["ntfy"] = endpoint("ntfy", alerts.ntfy).post_to_ntfy
        if alerts.webhook:
            senders["webhook"] = endpoint("webhook", alerts.webhook).post_json
        if alerts.heartbeat:
            heartbeat = endpoint("heartbeat", alerts.heartbeat).get
    if alerts.email:
        from daq.alerts.mail import MailSender

        password = alert_password(rig_file, "email", alerts.email)
        senders["email"] = MailSender(alerts.email, password).send
    if alerts.mqtt:
        from daq.alerts.mqtt import Broker

        password = alert_password(rig_file, "mqtt", alerts.mqtt)
        broker = Broker(alerts.mqtt, password, rig_file.rig.name, simulated)
        senders["mqtt"] = broker.send
    return Destinations(senders, heartbeat, broker)
