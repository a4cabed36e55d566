"""The real web daemon on loopback, a client for it, and a real browser."""

import http.client
import json
import os
import re
import shutil
import subprocess
import tempfile
from contextlib import closing, contextmanager
from typing import NamedTuple
from unittest.mock import Mock, patch
from urllib.parse import urlencode

import pytest

from daq.hardware.clock import SystemClock
from sunrig.web.access import Password
from sunrig.web.app import App
from sunrig.workspace.workspace import Workspace
from tests.support.processes import running

_QUIET_CHROMIUM = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)


class Site:
    def __init__(self, process, runtime):
        self.process, self.runtime = process, runtime
        self.link, port, self.token = re.search(
            r"(http://127\.0\.0\.1:(\d+)/#token=(\S+))", process.stdout.readline()
        ).groups()
        self.port = int(port)
        self.url = f"http://127.0.0.1:{port}"

    def request(self, method, path, body=None, headers=(), token=None):
        headers = dict(headers) | ({"Authorization": f"Bearer {token}"} if token else {})
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)) as line:
            line.request(
                method, path, json.dumps(body) if isinstance(body, dict) else body, headers
            )
            reply = line.getresponse()
            return Reply(reply.status, reply.headers, reply.read().decode())

    def get(self, route, period=(), **query):
        query |= zip(("from", "to"), period, strict=False)
        return self.request("GET", f"/api/{route}?{urlencode(query, doseq=True)}")

    def command(self, route, **body):
        return self.request("POST", f"/api/{route}", body, token=self.token)


def app_of(data, *settings):
    """The WSGI application, with no socket. The data folder is also its runtime folder."""
    with patch.dict(os.environ, SUNRIG_RUNTIME=str(data)):
        return App(Workspace("cspvt", settings, data, True), SystemClock(), Mock(), None)


def set_password(data, word):
    """With few PBKDF2 rounds. The hash includes that number, so logging in is fast too."""
    with patch("sunrig.web.access._ROUNDS", 1000):
        Password(data).set(word)


@contextmanager
def serving(data, *arguments, command="web", log=None):
    """Run the daemon with its own runtime folder, so that several tests can share it."""
    with tempfile.TemporaryDirectory(prefix="sunrig-", dir="/tmp") as runtime:
        environment = {k: v for k, v in os.environ.items() if not k.startswith("SUNRIG_")}
        options = {"env": environment | {"SUNRIG_RUNTIME": runtime}, "stdout": subprocess.PIPE}
        words = [command, f"--data={data}", "--set=web.port=0", *arguments]
        with running(*words, text=True, stderr=log, **options) as process:
            yield Site(process, runtime)


@contextmanager
def chromium():
    if not (path := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)  # it only keeps a failure from hanging
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=path, args=_QUIET_CHROMIUM)) as browser,
    ):
        yield browser
