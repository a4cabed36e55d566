"""However much happens, a destination gets few messages, and nothing goes uncounted."""

import msgspec
from hypothesis import given
from hypothesis import strategies as st

from daq.alerts.message import Alert, Message
from daq.alerts.state import Outbox
from tests.support.rigs import cspvt

RIG = cspvt()
NOON = 1774000800  # 2026-03-20 in Cape Town


def drain(outbox, utc):
    messages = []
    while batch := outbox.next_batch(utc):
        outbox.mark_delivered(batch, utc)
        messages.append(Message.of(RIG, batch, simulated=False))
    return messages


def flap(outbox, minute, name="no-flow"):
    kind = "cleared" if minute % 2 else "alarm"
    outbox.add(Alert(kind, name, "No flow.", NOON + 60 * minute, True))
    return NOON + 60 * minute


def test_a_flapping_alarm_becomes_an_hourly_digest():
    outbox = Outbox()
    messages = [each for minute in range(601) for each in drain(outbox, flap(outbox, minute))]
    assert [each.kind for each in messages] == ["alarm", "cleared"] * 3 + ["digest"] * 10
    assert messages[-1].title == "cspvt: ALARM no-flow (30 times)"
    assert sum(each.alerts[0].times for each in messages) == 301


def test_flapping_delays_neither_another_alarm_nor_its_own_latching():
    outbox = Outbox()
    for minute in range(20):
        drain(outbox, utc := flap(outbox, minute))
    outbox.add(Alert("alarm", "store", "Full.", utc, True))
    assert [each.title for each in drain(outbox, utc)] == ["cspvt: ALARM store"]
    outbox.add(Alert("alarm", "no-flow", "No flow.", utc, True, latched=True))
    (message,) = drain(outbox, utc)
    assert message.text.endswith("No flow. Then run `sunrig reset`.")


def test_a_month_offline_is_one_digest_with_active_alarms_first():
    outbox = Outbox()
    for minute in range(0, 30 * 1440, 15):
        utc = flap(outbox, minute)
    outbox.add(Alert("alarm", "overheat", "Hot.", utc, False))
    assert len(msgspec.json.encode(outbox)) < 10_000
    (message,) = drain(outbox, utc)
    assert message.title == "cspvt: ALARM overheat, and 1 more"
    assert message.text == (
        "2026-04-19 11:45 SAST (unverified), ALARM overheat\nHot.\n\n"
        "2026-04-19 11:45 SAST, cleared no-flow (1440 times)\nIt was: No flow."
    )


def test_a_clock_that_steps_back_does_not_block_an_alarm():
    outbox = Outbox()
    for minute in range(8):
        drain(outbox, flap(outbox, minute))
    assert drain(outbox, NOON - 86400)


@given(st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 900), st.booleans()), min_size=60))
def test_every_alarm_is_counted_once(steps):
    outbox, utc, messages = Outbox(), NOON, []
    for name, later_s, is_online in steps:
        outbox.add(Alert("alarm", name, "", utc := utc + later_s, True))
        messages += drain(outbox, utc) if is_online else []
    assert len(messages) <= 3 * (6 + (utc - NOON) / 3600)
    messages += drain(outbox, utc + 3600)
    assert sum(alert.times for each in messages for alert in each.alerts) == len(steps)
