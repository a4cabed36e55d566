"""Opens the destinations in the rig file. A library is imported only if it is needed."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from daq.alerts.message import Message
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

        if alerts.ntfy:
            senders["ntfy"] = HttpEndpoint(
                alert_url(rig_file, "ntfy", alerts.ntfy), simulated
            ).post_to_ntfy
        if alerts.webhook:
            url = alert_url(rig_file, "webhook", alerts.webhook)
            senders["webhook"] = HttpEndpoint(url, simulated).post_json
        if alerts.heartbeat:
            heartbeat = HttpEndpoint(
                alert_url(rig_file, "heartbeat", alerts.heartbeat), simulated
            ).get
    if alerts.email:
        from daq.alerts.mail import MailSender

        senders["email"] = MailSender(
            alerts.email, alert_password(rig_file, "email", alerts.email)
        ).send
    if alerts.mqtt:
        from daq.alerts.mqtt import Broker

        password = alert_password(rig_file, "mqtt", alerts.mqtt)
        broker = Broker(alerts.mqtt, password, rig_file.rig.name, simulated)
        senders["mqtt"] = broker.send
    return Destinations(senders, heartbeat, broker)
