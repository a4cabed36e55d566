"""The campaign's invariants can fail, and its excuses are no wider than they say."""

from datetime import date

import pytest

from daq.service.event_log import EventLog
from firmware_sim.faults import KINDS
from tests.campaign.case import BUILT_IN, EXAMPLES, Case
from tests.campaign.outcome import Day, Outcome
from tests.campaign.plan import rig_days, short_campaign, whole_campaign
from tests.campaign.recovery import compare
from tests.campaign.running import Trial
from tests.support.rigs import SCORCHING

UNPROTECTED = "protection.enabled=false"


def noon(folder, rig, *faults, settings=(), hours=(11, 12), meddle=lambda simulation: None):
    day = date(2026, 12 if rig == "cspvt" else 6, 21)
    case = Case("noon", rig, day, 1, 60, 0, (*SCORCHING, *settings), faults)
    trial = Trial(case, folder, outcome := Outcome("", ""), hours)
    meddle(trial.simulation)
    trial.go()
    return outcome


@pytest.mark.slow
@pytest.mark.parametrize(("settings", "fails"), [((), False), ((UNPROTECTED,), True)])
def test_cells_that_could_have_been_defocused_must_stay_cool(tmp_path, settings, fails):
    outcome = noon(tmp_path, "cspvt", "pump-dead@11:00", settings=settings, hours=(11, 13))
    assert ("cells" in outcome.broken) == fails
    assert "cells" not in outcome.excused


@pytest.mark.slow
@pytest.mark.parametrize("is_silent", [False, True])
def test_a_rig_without_the_means_is_excused_only_if_it_raises_an_alarm(
    tmp_path, monkeypatch, is_silent
):
    if is_silent:
        monkeypatch.setattr(EventLog, "raise_alarm", lambda *_, **__: None)
    outcome = noon(tmp_path, "fresnel", "pump-dead@11:10")
    assert outcome.excused["cells"] == {"no water, and no motor"}
    assert list(outcome.broken) == ["cells alarm"] * is_silent


@pytest.mark.slow
def test_ice_that_the_pump_could_have_prevented_is_a_breach(tmp_path):
    settings = ["pump.frost_protection=false"]
    outcome = noon(tmp_path, "fresnel", "frost@00:30", settings=settings, hours=(0, 2))
    assert "frost" in outcome.broken


@pytest.mark.slow
def test_a_tracker_that_ignores_a_gale_is_a_breach(tmp_path):
    settings = ["protection.stow_wind_m_s=30"]
    outcome = noon(tmp_path, "cspvt", "gale@11:00", settings=settings, hours=(11, 11.25))
    assert "gale" in outcome.broken


def test_a_wrong_reading_a_false_warning_and_a_lost_scan_are_breaches(tmp_path):
    def meddle(simulation):
        def lose_scans():
            with simulation.store.connect() as db:
                db.execute("DELETE FROM scans")
            db.close()

        def warn():
            simulation.computer.running["acquire"].service.events.log("sensor", "odd", "warning")

        simulation.at(simulation.utc + 700, lose_scans)
        simulation.at(simulation.utc + 800, warn)

    wrong = ["simulator.errors.temp_air.offset=2"]
    outcome = noon(tmp_path, "fresnel", settings=wrong, hours=(11, 11.5), meddle=meddle)
    assert outcome.broken.keys() == {"readings", "false warning", "scans"}


@pytest.mark.parametrize(
    ("wh", "has_pumped", "active", "broken"),
    [
        (95, True, {"tank-limit"}, set()),
        (94.9, True, set(), {"yield"}),
        (100, False, {"no-flow"}, {"pump", "interlocks"}),
    ],
)
def test_the_last_day_is_held_to_the_same_day_without_faults(wh, has_pumped, active, broken):
    usual = Outcome("", "", days={"2026-03-21": Day({"test": 100}, True, 0, {"tank-limit"})})
    days = {"2026-03-20": Day({"test": 0}), "2026-03-21": Day({"test": wh}, has_pumped)}
    assert compare(Outcome("", "", days=days, interlocks_at_end=active), usual).keys() == broken


@pytest.mark.slow
def test_the_plan_has_every_rig_and_every_kind_of_fault():
    cases = whole_campaign()
    assert rig_days(cases) >= 1000
    assert len({case.name for case in cases}) == len(cases)
    assert {kind for case in cases for kind in case.kinds} == set(KINDS)
    for rig in (*BUILT_IN, *EXAMPLES):
        assert rig_days(c for c in cases if c.name.startswith(f"{rig}-") and not c.faults) >= 30
    assert {case.rig for case in cases if case.days == 30} == set(BUILT_IN)
    assert short_campaign() == short_campaign()
    assert rig_days(short_campaign()) >= 50
