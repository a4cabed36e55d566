"""The web daemon's loop. It logs no start or stop event, so viewing leaves a store unchanged."""

import ctypes
import ipaddress
import logging
import os
import socket
import sys
from pathlib import Path
from typing import Any

from waitress import wasyncore
from waitress.server import create_server

from daq.config.rig import Web
from daq.core.errors import BadInputError, SunrigError
from daq.service.service import Service, notify_systemd
from sunrig.web.app import App
from sunrig.workspace.workspace import Workspace

MAX_BODY_BYTES = 16_384
_LIMITS = {
    "threads": 8,
    "connection_limit": 200,  # a browser keeps up to six
    "channel_timeout": 30,
    "cleanup_interval": 10,
    "max_request_body_size": MAX_BODY_BYTES,
    "max_request_header_size": 32_768,
}
_M_ARENA_MAX = -8
_BEHIND_A_PROXY = {"trusted_proxy": "127.0.0.1", "trusted_proxy_headers": "x-forwarded-for"}


def serve_dashboard(workspace: Workspace, service: Service, sim_socket: Path | None) -> None:
    _share_one_heap()
    web = service.rig.web
    app = App(workspace, service.clock, service.events, sim_socket)
    listener = _listen(web)
    channels: dict[int, Any] = {}
    settings = _LIMITS | (_BEHIND_A_PROXY if web.names else {})
    create_server(app.wsgi, channels, sockets=[listener], ident="sunrig", **settings)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns of every short wait
    service.poll()
    notify_systemd("READY=1")
    print(_link_message(listener, app.access.token), flush=True)
    try:
        while not service.stopping:
            wasyncore.loop(timeout=0.5, use_poll=True, map=channels, count=1)
            service.poll()
    finally:
        app.downloads.close()
        service.events.save()
        service.shared_state.publish(service.name, None)


def _share_one_heap() -> None:
    """Otherwise glibc gives each thread a heap, which stays as large as its largest query."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)


def _listen(web: Web) -> socket.socket:
    try:
        is_v6 = ipaddress.ip_address(web.address).version == 6
        family = socket.AF_INET6 if is_v6 else socket.AF_INET
        return socket.create_server(
            (web.address, web.port), family=family, dualstack_ipv6=web.address == "::"
        )
    except ValueError:
        raise BadInputError(
            f'web.address: {web.address} is not an IP address. Try "0.0.0.0".'
        ) from None
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        fix = "Choose another web.port or web.address, as in --set web.port=8081."
        raise SunrigError(
            f"Cannot serve on {web.address} port {web.port}: {cause}. {fix}"
        ) from None


def _link_message(listener: socket.socket, token: str) -> str:
    """The token is in the URL fragment, which browsers do not send. It is not given to journald."""
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = f"{socket.gethostname().partition('.')[0]}.local"
    link = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
    output = os.fstat(sys.stdout.fileno())
    is_journal = os.environ.get("JOURNAL_STREAM") == f"{output.st_dev}:{output.st_ino}"
    return f"The dashboard is at {link}" + ("" if is_journal else f"#token={token}")
