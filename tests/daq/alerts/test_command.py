"""`sunrig alert test`, the [alerts] tables, and the secrets."""

import base64
import json
import re
import subprocess
import sys
from email.header import decode_header, make_header
from pathlib import Path

import pytest
from aiosmtpd.smtp import AuthResult

from daq.config.loader import load_rig
from tests.support.receivers import MailServer, Mosquitto, Website, certificate, require
from tests.support.rigs import CSPVT
from tests.support.servers import free_port

SECRET = "hunter2"


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    return certificate(tmp_path_factory.mktemp("tls"))


@pytest.fixture
def alert_test(sunrig, monkeypatch):
    """The problem with each destination. Keyword arguments are SUNRIG_ variables."""

    def run(*settings, status=0, **secrets):
        for name, secret in secrets.items():
            monkeypatch.setenv(f"SUNRIG_{name.upper()}", secret)
        tables = [f"alerts.{name[:-4]}.url_file=" for name in secrets if name.endswith("_url")]
        options = [f"--set={setting}" for setting in (*tables, *settings)]
        result = sunrig("alert", "test", "--json", *options, status=status)
        assert SECRET not in result.output
        return json.loads(result.stdout)["problems"]

    return run


@pytest.mark.parametrize("name", ["Süd/+# 太陽" * 6, "=?utf-8?q?a=0D=0ABcc:_eve@example.org?="])
def test_each_destination_is_tried_and_a_name_stays_text(alert_test, tmp_path, name):
    with Website() as site, MailServer() as mail, Mosquitto(tmp_path) as broker:
        urls = {f"{each}_url": f"{site.url}/{each}" for each in ("webhook", "heartbeat")}
        urls["ntfy_url"] = f"http://:tk_%C3%BC@127.0.0.1:{site.port}/ntfy"
        problems = alert_test(f"name={name}", *mail.settings, *broker.settings, **urls)
        (topic,) = broker.topics()
        (published,) = broker.payloads(topic)
    assert problems == dict.fromkeys(["ntfy", "webhook", "email", "mqtt", "heartbeat"])
    (ntfy,), (hook,), (_,) = site.at("/ntfy"), site.at("/webhook"), site.at("/heartbeat")
    title = f"{name}: test"
    assert str(make_header(decode_header(ntfy.headers["Title"]))) == title
    assert ntfy.headers["Authorization"] == f"Basic {base64.b64encode(':tk_ü'.encode()).decode()}"
    assert json.loads(hook.body)["title"] == published["title"] == title
    assert (mail.mails[0]["Subject"].strip(), mail.mails[0]["Bcc"]) == (title, None)
    assert re.fullmatch(r"sunrig/[\w-]+/alert", topic, re.ASCII)


@pytest.mark.parametrize(("status", "fix"), [(302, "Check the URL"), (503, "busy")])
def test_a_refusal_names_the_fix_and_not_the_url(alert_test, status, fix):
    with Website() as site:
        site.status = status
        problems = alert_test(
            webhook_url=f"{site.url}/{SECRET}",
            ntfy_url=f"http://me:{SECRET}@127.0.0.1:{free_port()}/{SECRET}",
            status=1,
        )
    assert re.fullmatch(f"It answered {status}. .*{fix}.*", problems["webhook"])
    assert "Connection refused" in problems["ntfy"]
    assert len(site.requests) == 1


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize(("security", "password"), [("starttls", SECRET), ("tls", f"{SECRET}ü")])
def test_tls_is_verified_and_logins_are_used(
    alert_test, tmp_path, monkeypatch, tls, security, password
):
    def authenticator(_server, _session, _envelope, _mechanism, login):
        return AuthResult(success=tuple(login) == (b"rig", password.encode()), handled=False)

    options = {"tls_context": tls.context, "require_starttls": True}
    if security == "tls":
        options = {"ssl_context": tls.context, "auth_require_tls": False}
    logins, rights, port = tmp_path / "logins", tmp_path / "rights", free_port()
    subprocess.run([require("mosquitto_passwd"), "-c", "-b", logins, "rig", password], check=True)
    rights.write_text("user rig\ntopic write sunrig/#\n")
    listener = f"listener {port} 127.0.0.1\ncertfile {tls.cert}\nkeyfile {tls.key}\n"
    with (
        Website(tls) as site,
        MailServer(authenticator=authenticator, **options) as mail,
        Mosquitto(tmp_path, f"{listener}password_file {logins}\nacl_file {rights}\n") as broker,
    ):
        settings = [*mail.settings, f"alerts.email.security={security}", *broker.settings]
        settings += [f"alerts.mqtt.port={port}", "alerts.mqtt.security=tls"]
        settings += ["alerts.email.username=rig", "alerts.mqtt.username=rig"]
        right = {"webhook_url": site.url, "email_password": password, "mqtt_password": password}
        untrusted = alert_test(*settings, **right, status=1)
        monkeypatch.setenv("SSL_CERT_FILE", str(tls.cert))
        wrong = alert_test(*settings, email_password="x", mqtt_password="x", status=1)
        assert (site.requests, mail.mails, broker.topics()) == ([], [], set())
        forbidden = alert_test(*settings, "alerts.mqtt.topic=other", **right, status=1)
        alert_test(*settings, **right)
    assert ["certificate is refused" in problem for problem in untrusted.values()] == [True] * 3
    assert ["Check the username" in problem for problem in wrong.values()] == [True] * 2
    assert "Let this login write" in forbidden["mqtt"]
    assert (len(site.requests), len(mail.mails)) == (2, 2)


def test_mail_never_falls_back_to_plain_text_and_names_a_refused_recipient(alert_test):
    with MailServer() as mail:
        plain = alert_test(*mail.settings, "alerts.email.security=starttls", status=1)
        assert "no STARTTLS" in plain["email"]
        both = 'alerts.email.to=["ada@example.org", "nobody@example.org"]'
        assert "refused nobody@example.org" in alert_test(*mail.settings, both, status=1)["email"]
    assert len(mail.mails) == 1


EMAIL = 'email = { host = "127.0.0.1", sender = "a@example.org", to = ["b@example.org"]'


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("", "nowhere to send alerts"),
        (f'ntfy.url = "https://a/{SECRET}"', "set SUNRIG_NTFY_URL, or name a file in alerts.ntfy"),
        (f'ntfy.url_file = "https://a/{SECRET}"', "put the URL in a file of its own"),
        ("webhook = {}", "[alerts.webhook] has no url. Set SUNRIG_WEBHOOK_URL"),
        ('heartbeat.url_file = "secret"', "secret: must hold a URL alone"),
        ('heartbeat.url_file = "empty"', "empty: is empty"),
        (EMAIL + f', password = "{SECRET}" }}', "set SUNRIG_EMAIL_PASSWORD"),
        (EMAIL + ', username = "a" }', "[alerts.email] has no password"),
        (EMAIL + ', username = "a", security = "none" }', "would expose the password"),
        (EMAIL.replace("b@example.org", r"b@example.org\nBcc: c") + " }", "a plain address"),
        (f'mqtt.host = "mqtt://a:{SECRET}@b"', "a name or address alone"),
        ('mqtt = { host = "127.0.0.1", topic = "a/#" }', "letters, digits"),
        ('summary_at = "7pm"', 'a time such as "19:30"'),
        ('summary_at = "19:00"', "nowhere to go"),
        ('thresholds.a = { channel = "tank", above = 1 }', 'did you mean "tank_temp"'),
        ('thresholds.a = { channel = "test_power" }', "add above, below or both"),
        ('thresholds.a = { channel = "ghi", above = 1, below = 2 }', "no value could clear"),
    ],
)
def test_bad_input(sunrig, tmp_path, table, expected):
    (tmp_path / "rig.toml").write_text(f"{CSPVT.read_text()}\n[alerts]\n{table}\n")
    (tmp_path / "secret").write_text(f"ftp://127.0.0.1/{SECRET}")
    (tmp_path / "empty").touch()
    output = sunrig("alert", "test", "-c", "rig.toml", status=2).output
    assert expected in output
    assert SECRET not in output


def test_the_manuals_examples_load(tmp_path):
    page = (Path(__file__).parents[3] / "docs/alerts.md").read_text()
    examples = re.findall("```toml\n(.*?)```", page, re.DOTALL)
    (tmp_path / "rig.toml").write_text("\n".join([CSPVT.read_text(), *examples]))
    alerts = load_rig(tmp_path / "rig.toml").rig.alerts
    assert all((alerts.ntfy, alerts.email, alerts.mqtt, alerts.heartbeat, alerts.thresholds))
    assert not load_rig(CSPVT).rig.alerts.are_wanted


_LIST_LIBRARIES = """
import sys
from daq.service.service import Service
from sunrig.cli import main
Service.serve = lambda *_: print(*{"paho", "smtplib", "influxdb_client", "ssl"} & {*sys.modules})
main()
"""


def test_the_daemon_loads_only_the_libraries_that_it_needs(tmp_path):
    options = [f"--set=alerts.thresholds.a.{key}" for key in ("channel=ghi", "above=1")]
    command = [sys.executable, "-c", _LIST_LIBRARIES, "stream", "--data", tmp_path, *options]
    assert subprocess.run(command, capture_output=True, check=True).stdout == b"\n"
