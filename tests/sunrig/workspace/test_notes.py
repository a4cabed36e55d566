import json
import shutil
import time
from datetime import datetime

import pytest

from tests.support.rigs import Run


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notes")
    Run(folder, "12:00", settings=["site.timezone=Asia/Kolkata"]).go("12:00:10")
    return folder


@pytest.fixture
def notes(sunrig, tmp_path, simulated):
    shutil.copytree(simulated, tmp_path / "sunrig-data")
    return lambda: [
        (event["time"], event["text"])
        for event in json.loads(sunrig("events", "--json").stdout)["events"]
        if event["kind"] == "note"
    ]


def test_a_note_is_timed_in_the_stores_zone_or_else_now(sunrig, notes):
    sunrig("note", "Cleaned", "the\r\nréférence", "--at=2020-03-20T11:30")
    before = time.time()
    sunrig("note", "Auf\u200clage")
    earlier, (when, text) = notes()
    assert earlier == ("2020-03-20T11:30:00+05:30", "Cleaned the référence")
    assert text == "Auf\u200clage"
    assert before - 1 <= datetime.fromisoformat(when).timestamp() <= time.time()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([""], "1 to 1000"),
        (["x" * 1001], "1 to 1000"),
        (["\x1b[2J"], "plain text"),
        (["\udcff"], "plain text"),
        (["wiped", "--at=noon"], "write it as"),
        (["wiped", "--data=mistyped"], "no store here"),
    ],
)
def test_a_bad_note_is_refused(sunrig, notes, arguments, words):
    assert words in sunrig("note", *arguments, status=2).stderr
    assert notes() == []
