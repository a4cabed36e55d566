"""alerts.json keeps its released format."""

import json

from daq.alerts.message import Alert
from daq.alerts.state import ActiveAlarm, AlertState, Outbox, SavedAlerts

# Written by a released sunrig. Never change it.
RELEASED = """{
"standing":{"overheat":{"daemon":"acquire","alert":{"kind":"alarm","name":"overheat","text":"Hot.",
"utc":100.0,"trusted":true,"latched":true,"id":"a1","earlier":0}}},
"last_event":42,"summarised":"2026-03-20",
"outboxes":{"ntfy":{"waiting":[{"kind":"cleared","name":"store","text":"Full.","utc":200.0,
"trusted":false,"latched":false,"id":"b2","earlier":3}],"rested_at":{"overheat":3700.0}}}
}"""


def test_a_released_file_is_read_whole_and_saved_with_the_same_fields(tmp_path):
    path = tmp_path / "alerts.json"
    path.write_text(RELEASED)
    state = AlertState(tmp_path, ["ntfy"])
    alarm = Alert("alarm", "overheat", "Hot.", 100, True, latched=True, id="a1")
    cleared = Alert("cleared", "store", "Full.", 200, False, id="b2", earlier=3)
    assert state.saved == SavedAlerts(
        active={"overheat": ActiveAlarm("acquire", alarm)},
        last_event=42,
        last_summary_date="2026-03-20",
        outboxes={"ntfy": Outbox(waiting=[cleared], refilled_at={"overheat": 3700})},
    )
    path.unlink()
    state.save()
    assert json.loads(path.read_text()) == json.loads(RELEASED)
