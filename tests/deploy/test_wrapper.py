import subprocess

import pytest


@pytest.fixture
def environment_of(checkout, tmp_path):
    """The variables that the wrapper gives to sunrig."""
    text = (checkout / "deploy/wrapper.sh").read_text()
    text = text.replace('/opt/sunrig/bin/sunrig "$@"', "env")
    (tmp_path / "wrapper").write_text(text.replace("/etc/sunrig/secrets", f"{tmp_path}/secrets"))

    def run(words):
        command = ["/bin/sh", tmp_path / "wrapper", *words.split()]
        output = subprocess.check_output(command, env={"PATH": "/usr/bin:/bin"}, text=True)
        return dict(line.split("=", 1) for line in output.splitlines())

    return run


@pytest.mark.parametrize("words", ["status", "status --data /var/lib/sunrig"])
def test_commands_reach_the_services(environment_of, words):
    given = environment_of(words)
    assert given["SUNRIG_RIG"] == "/etc/sunrig/rig.toml"
    assert (given["SUNRIG_DATA"], given["SUNRIG_RUNTIME"]) == ("/var/lib/sunrig", "/run/sunrig")


@pytest.mark.parametrize("words", ["run --sim", "acquire --sim-socket=s", "status --data other"])
def test_simulations_and_other_stores_keep_away_from_the_services(environment_of, words):
    given = environment_of(words)
    assert given["SUNRIG_DATA"] != "/var/lib/sunrig"
    assert "SUNRIG_RUNTIME" not in given


def test_secrets_are_read_and_not_expanded(environment_of, tmp_path):
    lines = ["#SUNRIG_INFLUXDB_TOKEN='old'", "SUNRIG_INFLUXDB_PASSWORD='a $b\\ c=='"]
    lines.append("SUNRIG_NTFY_URL=https://ntfy.example/topic?a=b")
    (tmp_path / "secrets.env").write_text("\n".join(lines))
    given = environment_of("stream --once")
    assert given["SUNRIG_INFLUXDB_PASSWORD"] == "a $b\\ c=="
    assert given["SUNRIG_NTFY_URL"] == "https://ntfy.example/topic?a=b"
    assert "SUNRIG_INFLUXDB_TOKEN" not in given
