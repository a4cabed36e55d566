import socket
import subprocess

import pytest
from click.testing import CliRunner

from daq.core.errors import BadInputError
from sunrig.cli import main
from sunrig.web.access import MAX_FAILURES, Password
from sunrig.web.server import MAX_BODY_BYTES
from tests.support.processes import SUNRIG, eventually, running
from tests.support.web import app_of, serving, set_password

EVER = ("2025-01-01", "2034-01-01")


@pytest.fixture(scope="module")
def routes(tmp_path_factory):
    """From the app itself, so that a new route cannot escape these tests."""
    found = [
        (route.method, route.rule)
        for route in app_of(tmp_path_factory.mktemp("routes")).wsgi.routes
    ]
    return [r for r in found if r[1].startswith("/api/") and not r[1].startswith("/api/log")]


def test_every_control_route_needs_a_login_and_refuses_other_sites(site, routes):
    paths = [path for method, path in routes if method != "GET"]
    assert len(paths) == 7
    foreign = [
        {"Origin": "https://other.example"},
        {"Origin": f"http://127.0.0.1:{site.port + 1}"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "other.example", "Origin": "http://other.example"},
    ]
    for path in paths:
        for token in (None, "wrong", site.token[:-1], "é"):
            assert site.request("POST", path, {}, token=token).status == 401, path
        for headers in foreign:
            assert site.request("POST", path, {}, headers, site.token).status == 403, path
        # With a login, only the body is refused.
        assert site.request("POST", path, "[", {"Origin": site.url}, site.token).status == 400
        assert site.request("GET", path, token=site.token).status == 405
    assert site.get("status").json["alarms"]


def test_on_loopback_anyone_may_view_but_only_by_a_local_name(site):
    for host, status in [("localhost", 200), ("[::1]:80", 200), ("other.example", 403), ("", 403)]:
        assert site.request("GET", "/api/status", headers={"Host": host}).status == status
    page = site.request("GET", "/", headers={"Sec-Fetch-Site": "cross-site"})
    assert page.status == 200
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    for path in ("/page/..", "/page/..%2Fapp.py", "/page/%00", "/<b>"):
        reply = site.request("GET", path)
        assert (reply.status, list(reply.json)) == (404, ["error"])


def test_a_login_is_named_in_the_log_and_can_be_ended(site, morning):
    login = site.request("POST", "/api/login", {"password": morning.password, "name": "Thandi"})
    note = {"text": "checked", "time": "2026-01-01T09:00"}
    assert site.request("POST", "/api/note", note, token=login.json["token"]).status == 200
    texts = [event["text"] for event in site.get("events", EVER).json["events"]]
    assert "Thandi at 127.0.0.1 logged in" in texts
    assert "Thandi at 127.0.0.1: added a note for 2026-01-01T09:00:00+02:00" in texts
    site.request("POST", "/api/logout", token=login.json["token"])
    assert site.request("POST", "/api/note", note, token=login.json["token"]).status == 401
    for path in morning.store.path.parent.iterdir():
        assert morning.password.encode() not in path.read_bytes()
        assert site.token.encode() not in path.read_bytes()


def test_a_large_request_is_refused(site):
    headers = {"Content-Length": str(MAX_BODY_BYTES + 1)}
    assert site.request("POST", "/api/note", None, headers, site.token).status == 413


def test_behind_a_proxy_viewing_needs_a_login_and_guesses_are_limited(tmp_path, routes):
    def log_in(word, peer):
        return site.request("POST", "/api/login", {"password": word}, {"X-Forwarded-For": peer})

    set_password(tmp_path, "pässword one")
    with serving(tmp_path, '--set=web.names=["rig.example"]') as site:
        assert {site.request(*route).status for route in routes} == {401}
        for _ in range(MAX_FAILURES):
            assert log_in("guess", "192.0.2.1").status == 401
        refused = log_in("pässword one", "192.0.2.1")
        assert refused.status == 429
        assert 0 < int(refused.headers["Retry-After"]) <= 300
        token = log_in("pa\u0308ssword one", "192.0.2.2").json["token"]
        proxied = {"Host": "rig.example", "Origin": "https://rig.example"}
        assert site.request("GET", "/api/status", None, proxied, token).status == 200
        set_password(tmp_path, "password two")
        assert site.request("GET", "/api/status", None, proxied, token).status == 401


@pytest.mark.parametrize("setting", ["web.address=0.0.0.0", 'web.names=["rig.example"]'])
def test_it_will_not_start_open_without_a_password(tmp_path, setting):
    with pytest.raises(BadInputError, match="Run `sunrig passwd` first"):
        app_of(tmp_path, setting)


@pytest.mark.parametrize("address", ["rig.local", "127.0.0.256"])
def test_it_listens_only_on_an_ip_address(sunrig, address):
    assert "an IP address" in sunrig("web", f"--set=web.address={address}", status=2).stderr


def test_passwd_keeps_only_a_hash_and_refuses_a_short_password(tmp_path):
    def passwd(word):
        return CliRunner().invoke(main, ["passwd", f"--data={tmp_path}"], input=word).exit_code

    password = Password(tmp_path)
    assert (passwd("short\n"), password.path.exists()) == (2, False)
    assert passwd("long enough \r\n") == 0
    assert password.matches("long enough ")
    assert "enough" not in password.stored
    assert password.stored.startswith("pbkdf2-sha256$600000$")
    assert password.path.stat().st_mode & 0o777 == 0o640


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        command = [*SUNRIG, "web", f"--data={tmp_path}", f"--set=web.port={busy.getsockname()[1]}"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, "Choose another web.port" in done.stderr) == (1, True), done.stderr


@pytest.mark.soak
def test_a_busy_port_does_not_stop_the_rig(sunrig, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        options = [f"--set=web.port={busy.getsockname()[1]}", "--set=store.commit=1s"]
        with running("run", "--sim", *options, stderr=subprocess.PIPE, text=True) as run:
            output = ""
            while "runs on without its dashboard" not in output:
                output += run.stderr.readline() or pytest.fail(output)
            assert "Choose another web.port" in output
            eventually(lambda: (tmp_path / "sunrig-data/sunrig.db").exists())
            scans = sunrig("export").stdout.count("\n")
            eventually(lambda: sunrig("export").stdout.count("\n") > scans)
            assert run.poll() is None
