"""One interlock's states, and what a restart, a reboot and a reset do to them."""

from types import SimpleNamespace

import pytest

from daq.service.interlocks import BackOff, Interlock, Interlocks, read_saved_interlocks
from daq.service.messages import InterlockList, InterlockStatus
from daq.service.shared_state import SharedState

DOUBLING = BackOff(10, 35)
RETRY = "the time to try again"


@pytest.mark.parametrize(
    ("back_off", "delays_s"),
    [(DOUBLING, [10, 20, 35, 35]), (BackOff(10), [10] * 4), (BackOff(50, 35), [50] * 4)],
)
def test_the_delays(back_off, delays_s):
    assert [back_off.delay_s(trips) for trips in (1, 2, 3, 5000)] == delays_s


def test_it_trips_waits_and_clears():
    interlock, seen = Interlock("wind", "calm"), []
    for now_s, cause in (0, None), (1, "gust"), (50, "gale"), (60, None), (69, None), (70, None):
        interlock.follow(cause, now_s, DOUBLING)
        seen.append((interlock.status, interlock.is_active, interlock.is_tripped))
    waiting = (InterlockStatus("wind", "waiting", "gale", RETRY, 70, 1), True, False)
    assert seen == [
        (InterlockStatus("wind"), False, False),
        (InterlockStatus("wind", "tripped", "gust", "calm", None, 1), True, True),
        (InterlockStatus("wind", "tripped", "gale", "calm", None, 1), True, True),
        waiting,
        waiting,
        (InterlockStatus("wind", trips=1), False, False),
    ]


@pytest.mark.parametrize(("again_at_s", "trips"), [(5, 1), (3609, 2), (3610, 1)])
def test_only_a_trip_within_an_hour_of_clearing_lengthens_the_delay(again_at_s, trips):
    interlock = Interlock("", "")
    for now_s, cause in (0, "hot"), (0, None), (min(again_at_s, 10), None), (again_at_s, "hot"):
        interlock.follow(cause, now_s, DOUBLING)
    assert interlock.status.trips == trips


def test_failed_tries_wait_longer_until_one_succeeds():
    interlock = Interlock("flow", "")
    interlock.retry_by(0)
    assert (interlock.is_paused(0), interlock.is_due(0)) == (False, False)
    interlock.fail("dry", 0, DOUBLING)
    interlock.fail("dry", 100, DOUBLING)
    interlock.retry_by(121)
    assert interlock.status == InterlockStatus("flow", "waiting", "dry", RETRY, 120, 2)
    interlock.retry_by(110)
    assert [interlock.is_paused(now_s) for now_s in (109, 110)] == [True, False]
    interlock.clear()
    assert interlock.status == InterlockStatus("flow")


def test_nothing_but_a_reset_ends_a_lock_out():
    interlock = Interlock("homing", "")
    interlock.lock_out("reversed")
    for cause in "stalled", None:
        interlock.follow(cause, 0, BackOff(0))
    waits_for = "a repair, and then `sunrig reset`"
    assert interlock.status == InterlockStatus("homing", "locked-out", "reversed", waits_for)
    assert interlock.is_paused(1e9)


def started(folder, boot_id):
    clock = SimpleNamespace(boot_id=boot_id, monotonic=lambda: 0)
    listed = Interlocks("track", folder, SharedState(folder), clock)
    names = ("tripped", "waiting", "locked")
    return listed, [
        *(listed.add(name, "calm") for name in names),
        listed.add("wind", "calm", is_lasting=True),
    ]


@pytest.fixture
def folder(tmp_path):
    listed, (tripped, waiting, locked, wind) = started(tmp_path, "first")
    tripped.follow("hot", 0, DOUBLING)
    waiting.fail("dry", 0, DOUBLING)
    locked.lock_out("reversed")
    wind.fail("gale", 0, DOUBLING)
    listed.publish()
    return tmp_path


@pytest.mark.parametrize(
    ("boot_id", "states"),
    [
        ("first", ["tripped", "waiting", "locked-out", "waiting"]),
        ("second", ["clear", "clear", "locked-out", "tripped"]),
    ],
)
def test_a_restart_keeps_every_state_and_a_reboot_keeps_lock_outs_and_the_wind(
    folder, boot_id, states
):
    assert [each.state for each in started(folder, boot_id)[1]] == states


def test_a_reset_ends_lock_outs_and_back_offs_but_no_cause_and_not_the_winds_hold(folder):
    listed, (*_, wind) = started(folder, "first")
    listed.reset()
    published = SharedState(folder).read("interlocks-track", InterlockList).interlocks
    assert [each.state for each in published] == ["tripped", "clear", "clear", "waiting"]
    saved = InterlockStatus("wind", "tripped", "gale", "the next reading")
    assert read_saved_interlocks(folder, "track") == [saved]
    wind.clear()
    listed.publish()
    assert not (folder / "saved-interlocks-track.json").exists()


def test_only_a_change_is_written_and_a_card_that_refuses_it_stops_nothing(tmp_path):
    listed, (tripped, _, locked, _) = started(tmp_path, "first")
    locked.lock_out("reversed")
    listed.publish()
    for file in tmp_path.iterdir():
        file.unlink()
    listed.publish()
    assert list(tmp_path.iterdir()) == []
    tripped.follow("hot", 0, DOUBLING)
    listed.publish()
    assert [file.name for file in tmp_path.iterdir()] == ["interlocks-track.json"]
    (tmp_path / "saved-interlocks-track.json").mkdir()
    listed.reset()
    assert not locked.is_active
