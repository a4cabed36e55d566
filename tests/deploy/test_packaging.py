"""sunrig works once installed outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib.util import find_spec
from pathlib import Path

import pytest

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
# Without hatchling at hand, pip fetches it.
BUILD_OPTIONS = ["--no-deps", *(["--no-build-isolation"] if find_spec("hatchling") else [])]
WHERE = "import daq, tracker, firmware_sim, sunrig\n"
WHERE += "for package in daq, tracker, firmware_sim, sunrig: print(package.__file__)"


def run(*command, cwd):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "GIT_"))}
    return subprocess.check_output(command, cwd=cwd, env=inherited, text=True)


def wheel_from(origin, folder):
    run(*PIP, "wheel", *BUILD_OPTIONS, "--wheel-dir", folder, origin, cwd=folder.parent)
    (wheel,) = folder.glob("sunrig-*.whl")
    return wheel


def git_url_of(source):
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for words in ("init --quiet", "add .", "commit --quiet --no-gpg-sign --message=Test"):
        run(*git, *words.split(), cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", pytest.param("git", marks=pytest.mark.soak)])
def test_an_installed_sunrig_simulates_a_day(origin, tmp_path, copy_source, need_tools):
    source, home = copy_source(tmp_path / "source"), tmp_path / "venv"
    venv.create(home, symlinks=True)
    python = home / "bin/python"
    # A path line lends the libraries, but not the .pth file among them that finds the checkout.
    libraries = Path(sysconfig.get_path("purelib", "venv", vars={"base": home}))
    (libraries / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    if origin == "git":
        need_tools("git")
    package = git_url_of(source) if origin == "git" else wheel_from(source, tmp_path / "dist")
    install = ["install", *BUILD_OPTIONS, "--ignore-installed", package]
    run(python, *PIP[1:], *install, cwd=tmp_path)
    shutil.rmtree(source)

    files = run(python, "-c", WHERE, cwd=tmp_path).splitlines()
    assert [Path(file).parents[1] for file in files] == [libraries] * 4
    day = ["simulate", "--start", "2026-03-20", "--set", "scan.interval=60s", "--json"]
    results = json.loads(run(home / "bin/sunrig", *day, cwd=tmp_path))
    assert results["scans"] == pytest.approx(1440, abs=1)
    assert results["measured"]["collectors"]["test"]["electric_wh"] > 100
