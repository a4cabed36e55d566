"""Real servers on loopback for alerts to arrive at. Each can be stopped and started again."""

import email
import email.policy
import json
import os
import shutil
import socket
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.processes import eventually
from tests.support.servers import free_port


def require(program):
    found = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return found


def certificate(folder):
    """Self-signed, for 127.0.0.1."""
    cert, key = folder / "cert.pem", folder / "key.pem"
    options = "-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext"
    command = [require("openssl"), "req", *options.split(), "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command, "-out", cert, "-keyout", key], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(cert, key)
    return SimpleNamespace(cert=cert, key=key, context=context)


class _Receiver:
    is_up = False

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        if self.is_up:
            self.stop()


class Website(_Receiver):
    def __init__(self, tls=None):
        self.port, self.requests, self.status, self._tls = free_port(), [], 200, tls
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"

    def at(self, path):
        return [request for request in self.requests if request.path == path]

    def start(self):
        site = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"] or 0))
                site.requests.append(
                    SimpleNamespace(path=self.path, headers=self.headers, body=body)
                )
                self.send_response(site.status, f"about {self.path}")
                self.send_header("Location", f"{site.url}/elsewhere")
                self.end_headers()

            def do_GET(self):
                self.do_POST()

            def log_message(self, *_):
                pass

        server = self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        if self._tls:
            server.socket = self._tls.context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        self.is_up = True

    def stop(self):
        self._server.shutdown()
        self._server.server_close()
        self.is_up = False


class MailServer(_Receiver):
    """It refuses any recipient that begins with `nobody`."""

    def __init__(self, **options):
        self.port, self.mails, self._options = free_port(), [], options
        keys = f"host=127.0.0.1 port={self.port} security=none sender=rig@example.org"
        keys += ' to=["ada@example.org"]'
        self.settings = [f"alerts.email.{key}" for key in keys.split()]

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address.startswith("nobody"):
            return "550 no such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def start(self):
        self._controller = Controller(self, "127.0.0.1", self.port, **self._options)
        self._controller.start()
        self.is_up = True

    def stop(self):
        self._controller.stop()
        self.is_up = False


class Mosquitto(_Receiver):
    """With a subscriber to every topic. `more` is further configuration."""

    def __init__(self, folder, more=""):
        self.port, self._received, self._conf = free_port(), [], folder / "mosquitto.conf"
        self._command = [require("mosquitto"), "-c", self._conf]
        self.settings = ["alerts.mqtt.host=127.0.0.1", f"alerts.mqtt.port={self.port}"]
        # As root, it would change to a user that cannot read the test's files.
        head = f"user root\nper_listener_settings true\nlistener {self.port} 127.0.0.1"
        self._conf.write_text(f"{head}\nallow_anonymous true\n{more}")

    def start(self):
        self._process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        self.is_up = True
        eventually(self._is_listening, 10)
        self._subscriber = self._subscribe(self._received)

    def stop(self):
        self._catch_up(self._subscriber, self._received)
        self._subscriber.disconnect()
        self._subscriber.loop_stop()
        self._process.kill()
        self._process.wait()
        self.is_up = False

    def payloads(self, topic):
        """All that has been published there, in order."""
        if self.is_up:
            self._catch_up(self._subscriber, self._received)
        return [_decode(each.payload) for each in self._received if each.topic == topic]

    def topics(self):
        self._catch_up(self._subscriber, self._received)
        return {each.topic for each in self._received if not each.topic.startswith("marker/")}

    def retained(self):
        """The retained messages, which a new subscriber receives, by topic."""
        client = self._subscribe(received := [])
        client.disconnect()
        client.loop_stop()
        return {each.topic: _decode(each.payload) for each in received if each.retain}

    def _subscribe(self, received):
        client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _client, _data, message: received.append(message)
        client.connect("127.0.0.1", self.port)
        client.subscribe("#")
        client.loop_start()
        self._catch_up(client, received)
        return client

    def _catch_up(self, client, received):
        marker = os.urandom(8).hex()
        client.publish(f"marker/{marker}")
        eventually(lambda: any(marker in each.topic for each in received), 10)

    def _is_listening(self):
        with socket.socket() as line:
            return line.connect_ex(("127.0.0.1", self.port)) == 0


def _decode(payload):
    return json.loads(payload) if payload.startswith(b"{") else payload.decode()
