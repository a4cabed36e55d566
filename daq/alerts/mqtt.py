"""Connections to an MQTT broker.

paho's own thread and retries are not used: with the outbox's, they would send some alerts twice.
"""

import hashlib
import os
import re
import ssl
import time
import zlib
from collections.abc import Callable, Mapping
from contextlib import closing

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from daq.alerts.failure import TIMEOUT_S, DeliveryError, unreachable
from daq.alerts.message import Message
from daq.config.alerts import Mqtt

_PORTS = {"tls": 8883, "none": 1883}
_KEEPALIVE_S = 30


def level(name: str) -> str:
    """A user's name as one level of a topic, in the characters that Home Assistant allows."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return name if plain == name else f"{plain}-{zlib.crc32(name.encode()):08x}"


class Broker:
    def __init__(self, settings: Mqtt, password: str, rig_name: str, simulated: bool) -> None:
        self.settings = settings
        self.simulated = simulated
        # A simulation has topics of its own, so that it never passes for the rig.
        self.root = f"{settings.topic}/{level(rig_name)}{'-simulated' * simulated}"
        self._password = password
        self._tls = ssl.create_default_context() if settings.security == "tls" else None

    def send(self, message: Message) -> None:
        with closing(self.connect()) as link:
            link.publish({f"{self.root}/alert": message.as_json()})

    def connect(self, will: Mapping[str, bytes] | None = None) -> "Link":
        """The broker publishes the `will` when the connection ends without a goodbye."""
        settings = self.settings
        # Under a lasting name, a new connection ends its stale forerunner, whose will would
        # otherwise be published later, and stay.
        name = hashlib.sha256(self.root.encode()).digest() if will else os.urandom(8)
        # Version 5, because under 3.1.1 a broker acknowledges what its access rules throw away.
        client = Client(
            CallbackAPIVersion.VERSION2,
            f"sunrig{name[:8].hex()}",
            protocol=MQTTProtocolVersion.MQTTv5,
            reconnect_on_failure=False,
        )
        client.connect_timeout = TIMEOUT_S
        if self._tls:
            client.tls_set_context(self._tls)
        if settings.username:
            client.username_pw_set(settings.username, self._password)
        for topic, payload in (will or {}).items():
            client.will_set(topic, payload, qos=1, retain=True)
        return Link(client, settings.host, settings.port or _PORTS[settings.security])


class Link:
    """One connection, for one task. After a DeliveryError, close it."""

    def __init__(self, client: Client, host: str, port: int) -> None:
        self._client = client
        self._host = host
        verdicts: list[ReasonCode] = []
        self._verdicts = verdicts
        client.on_connect = lambda _c, _u, _flags, verdict, _p: verdicts.append(verdict)
        client.on_publish = lambda _c, _u, _id, verdict, _p: verdicts.append(verdict)
        self._attempt(lambda: client.connect(host, port, _KEEPALIVE_S))
        try:
            self._await(1, "the connection", "Check the username and password.")
        except DeliveryError:
            self.close()
            raise

    def publish(self, payloads: Mapping[str, bytes], *, retain: bool = False) -> None:
        """Returns once the broker has taken them all."""
        for topic, payload in payloads.items():
            self._client.publish(topic, payload, qos=1, retain=retain)
        self._await(len(payloads), "a message", "Let this login write to sunrig's topics.")

    def keep_alive(self, wait_s: float = 0) -> None:
        if self._attempt(lambda: self._client.loop(wait_s)):
            raise unreachable(EOFError(), self._host)

    def close(self) -> None:
        self._client.disconnect()

    def abandon(self) -> None:
        """Close without a goodbye, so that the broker publishes the will."""
        if connection := self._client.socket():
            connection.close()

    def _await(self, count: int, what: str, fix: str) -> None:
        deadline = time.monotonic() + TIMEOUT_S
        while len(self._verdicts) < count:
            if time.monotonic() > deadline:
                raise unreachable(TimeoutError(), self._host)
            try:
                self.keep_alive(1)
            except DeliveryError:
                if len(self._verdicts) < count:  # a refusal comes with a hang-up, and says more
                    raise
        refusals = [verdict for verdict in self._verdicts if verdict.is_failure]
        self._verdicts.clear()
        if refusals:
            raise DeliveryError(f"It refused {what} ({refusals[0]}). {fix}")

    def _attempt(self, call: Callable[[], int]) -> int:
        try:
            return call()
        except (OSError, ValueError) as error:
            raise unreachable(error, self._host) from None
