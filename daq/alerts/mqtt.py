"""Connections to an MQTT broker.

paho's own thread and retries are not used: the outbox retries too, so alerts would be sent twice.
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

from daq.alerts.message import TIMEOUT_S, DeliveryError, Message, connection_error
from daq.config.alerts import Mqtt

_PORTS = {"tls": 8883, "none": 1883}
_KEEPALIVE_S = 30


def topic_level(name: str) -> str:
    """Convert a name to one level of a topic, in the characters that Home Assistant allows."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return name if plain == name else f"{plain}-{zlib.crc32(name.encode()):08x}"


class Broker:
    """The settings and topic root of an MQTT broker, from which connections are opened."""

    def __init__(self, settings: Mqtt, password: str, rig_name: str, simulated: bool) -> None:
        self.settings = settings
        self.simulated = simulated
        # A simulation has topics of its own, so that it is never mistaken for the real rig.
        self.root = f"{settings.topic}/{topic_level(rig_name)}{'-simulated' * simulated}"
        self._password = password
        self._tls = ssl.create_default_context() if settings.security == "tls" else None

    def send(self, message: Message) -> None:
        with closing(self.connect()) as connection:
            connection.publish({f"{self.root}/alert": message.as_json()})

    def connect(self, will: Mapping[str, bytes] | None = None) -> "BrokerConnection":
        """The broker publishes the `will` when the connection ends without a DISCONNECT."""
        settings = self.settings
        # With a fixed client id, a new connection replaces a stale one. Otherwise the stale
        # one's will would be published later, and be retained.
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
        return BrokerConnection(client, settings.host, settings.port or _PORTS[settings.security])


class BrokerConnection:
    """One connection, for one task. After a DeliveryError, close it."""

    def __init__(self, client: Client, host: str, port: int) -> None:
        self._client = client
        self._host = host
        codes: list[ReasonCode] = []
        self._reason_codes = codes
        client.on_connect = lambda _c, _u, _flags, code, _p: codes.append(code)
        client.on_publish = lambda _c, _u, _id, code, _p: codes.append(code)
        self._call_client(lambda: client.connect(host, port, _KEEPALIVE_S))
        try:
            self._wait_for_replies(1, "the connection", "Check the username and password.")
        except DeliveryError:
            self.close()
            raise

    def publish(self, payloads: Mapping[str, bytes], *, retain: bool = False) -> None:
        """Publish, and wait until the broker has acknowledged every payload."""
        for topic, payload in payloads.items():
            self._client.publish(topic, payload, qos=1, retain=retain)
        fix = "Let this login write to sunrig's topics."
        self._wait_for_replies(len(payloads), "a message", fix)

    def keep_alive(self, wait_s: float = 0) -> None:
        if self._call_client(lambda: self._client.loop(wait_s)):
            raise connection_error(EOFError(), self._host)

    def close(self) -> None:
        self._client.disconnect()

    def abandon(self) -> None:
        """Close without a DISCONNECT, so that the broker publishes the will."""
        if connection := self._client.socket():
            connection.close()

    def _wait_for_replies(self, count: int, what: str, fix: str) -> None:
        deadline = time.monotonic() + TIMEOUT_S
        while len(self._reason_codes) < count:
            if time.monotonic() > deadline:
                raise connection_error(TimeoutError(), self._host)
            try:
                self.keep_alive(1)
            except DeliveryError:
                if len(self._reason_codes) < count:  # a refusal disconnects too, but says why
                    raise
        refusals = [code for code in self._reason_codes if code.is_failure]
        self._reason_codes.clear()
        if refusals:
            raise DeliveryError(f"It refused {what} ({refusals[0]}). {fix}")

    def _call_client(self, call: Callable[[], int]) -> int:
        try:
            return call()
        except (OSError, ValueError) as error:
            raise connection_error(error, self._host) from None
