"""The daemon against the plant's mechanics, judged by the true angle."""

from itertools import pairwise

import pytest

from daq.core.errors import SunrigError
from tests.support.rigs import CLEAR, SLIM, TWO_AXES, Run


def slim(folder, start, *faults, settings=(), rig=SLIM, every="60s"):
    return Run(folder, start, every=every, faults=faults, settings=[*CLEAR, *settings], rig=rig)


def without(tmp_path, *starts):
    lines = [line for line in SLIM.read_text().splitlines() if not line.startswith(starts)]
    (tmp_path / "rig.toml").write_text("\n".join(lines))
    return tmp_path / "rig.toml"


def refusal(run, clock, command, **arguments):
    def ask():
        with pytest.raises(SunrigError) as raised:
            run.ask("track", command, **arguments)
        return str(raised.value)

    return run.watch(ask, clock)


def goto(run, clock, angle=None, azimuth=None, elevation=None, for_s=600):
    return run.at(
        clock,
        lambda: run.ask(
            "track", "goto", angle=angle, azimuth=azimuth, elevation=elevation, for_s=for_s
        ),
    )


@pytest.mark.parametrize(("latitude", "azimuth"), [(-34, 345), (34, 195)])
def test_a_start_at_1420_goes_to_the_1400_position(tmp_path, latitude, azimuth):
    run = slim(tmp_path, "14:20", settings=[f"site.latitude={latitude}"]).go("14:23")
    assert run.plant.tracker.orientation.azimuth == pytest.approx(azimuth, abs=0.03)
    assert run.scans[-1].good("tracker_azimuth") == pytest.approx(azimuth, abs=0.012)


@pytest.mark.parametrize("driver", ["dm542", "drv8825", "a4988", "tb6600"])
def test_each_drivers_timing_is_met_from_a_released_motor(tmp_path, driver):
    settings = [
        f"tracker.motor.{s}"
        for s in (f"driver={driver}", "hold=false", "enable_active=high", "dir_forward=low")
    ]
    run = slim(tmp_path, "08:58", settings=settings).go("09:01")
    assert run.axis.angle_deg == pytest.approx(-60, abs=0.03)
    assert (
        run.world.backend.step_drivers[run.rig.tracker.motor.step_pin].ignored_pulses
        == run.axis.lost_steps
        == 0
    )
    assert run.world.backend.levels[16] == 0


def test_a_speed_beyond_the_motors_start_is_reached_on_a_ramp(tmp_path):
    fast = ["tracker.motor.speed_deg_s=30"]
    ramped = slim(tmp_path / "a", "14:20", settings=fast).go("14:23")
    abrupt = slim(
        tmp_path / "b",
        "14:20",
        settings=[
            *fast,
            "tracker.motor.acceleration_deg_s2=360",
            "tracker.motor.steps_per_turn=800",
        ],
    ).go("14:23")
    assert ramped.axis.lost_steps == 0 < abrupt.axis.lost_steps


@pytest.mark.parametrize(("backlash_deg", "error_deg"), [(1.5, 0), (0, 0.75)])
def test_backlash_cancels_only_if_it_is_taken_up(tmp_path, backlash_deg, error_deg):
    run = slim(tmp_path, "14:20", settings=[f"tracker.motor.backlash_deg={backlash_deg}"])
    goto(run, "14:23", -20).go("14:25")
    assert run.axis.angle_deg == pytest.approx(-20 + error_deg, abs=0.03)


def test_the_travel_is_kept_to_even_in_the_run_up(tmp_path):
    run = slim(tmp_path, "14:20")
    run.at("14:22", lambda: setattr(run.axis, "reached_deg", (0, 0)))
    refused = refusal(run, "14:22", "goto", angle=None, azimuth=180, elevation=None, for_s=60)
    goto(goto(run, "14:23", -118.5), "14:25", azimuth=240).go("14:27")
    assert -120.02 <= run.axis.reached_deg[0] < run.axis.reached_deg[1] <= 120.02
    assert run.axis.angle_deg == pytest.approx(120, abs=0.03)
    assert "beyond the travel" in refused[0]


def test_a_restart_at_rest_keeps_the_position_but_a_reboot_checks_it(tmp_path):
    run = slim(tmp_path, "14:20", "kill:track@14:23", "power-cut@14:26+10s")
    moves = run.watch(lambda: len(run.plant.tracker.moves), "14:22", "14:25", "14:31")
    run.go("14:32")
    assert moves[0] == moves[1] < moves[2]
    assert run.axis.angle_deg == pytest.approx(15, abs=0.03)


@pytest.mark.parametrize("second", ["00.3", "01.5", "03.9"])
def test_a_kill_in_mid_move_ends_in_a_known_position(tmp_path, second):
    run = slim(tmp_path, "14:57")
    run.at(f"15:00:{second}", lambda: (run.computer.kill("track"), run.computer.start("track"))).go(
        "15:04"
    )
    assert run.texts("homing") == ["motor has found its switch"] * 2
    assert run.axis.angle_deg == pytest.approx(30, abs=0.03)
    assert not run.axis.hit_hard_stop


def test_daily_homing_logs_that_nothing_was_lost(tmp_path):
    run = slim(tmp_path, "13:00").go("20:05")
    assert run.texts("homing")[1:] == ["motor had lost 0 steps (+0.00°)"]
    assert not run.alarms


@pytest.mark.slow
def test_a_stall_on_the_way_west_is_found_that_evening(tmp_path):
    run = slim(tmp_path, "13:00", "stall@14:59+2m").go("20:05")
    assert run.texts("homing")[1:] == ["motor had lost 666 steps (+14.98°)"]
    assert run.alarms == {"tracker-slip"}
    assert run.axis.angle_deg == pytest.approx(-90, abs=0.03)
    assert not run.axis.hit_hard_stop


def test_a_stall_on_the_way_east_is_caught_by_the_limit_switch(tmp_path):
    run = slim(tmp_path, "18:10", "stall@18:14+3m")
    goto(run, "18:15", -80, for_s=180).go("18:25")
    assert run.alarms == {"tracker-slip"}
    assert run.axis.angle_deg == pytest.approx(75, abs=0.03)
    assert not run.axis.hit_hard_stop


@pytest.mark.parametrize(
    "fault", [pytest.param("dead-switch", marks=pytest.mark.slow), "switch-wire"]
)
def test_a_faulty_switch_latches_an_alarm_and_never_leads_to_the_stop(tmp_path, fault):
    """Through the evening's homing, a reboot, a reset before the repair, and one after it."""
    run = slim(tmp_path, "13:00", f"{fault}@14:00+410m", "power-cut@20:15+5s")
    errors = run.watch(lambda: run.believed_deg() - run.axis.angle_deg, "20:14", "20:29", "20:49")
    for clock in ("20:30", "20:55"):
        run.at(clock, lambda: run.ask("track", "reset"))
    run.go("21:00")
    assert run.alarms == {"tracker-switch"}
    assert run.texts("tracker-switch").count("reset by the operator") == 2
    assert errors == pytest.approx([0] * 3, abs=1.5)
    assert run.axis.angle_deg == pytest.approx(-90, abs=0.03)
    assert not run.axis.hit_hard_stop


@pytest.mark.slow
def test_with_only_a_dead_home_switch_it_halts_short_of_the_stop_however_often_it_is_reset(
    tmp_path,
):
    run = slim(
        tmp_path,
        "13:00",
        "dead-switch@14:00",
        "power-cut@20:15+5s",
        rig=without(tmp_path, "limit_pin"),
    )
    refused = refusal(run, "20:10", "resume")
    run.at("20:20", lambda: run.ask("track", "reset")).go("20:25")
    assert "sunrig reset" in refused[0]
    assert run.position.pose is None
    assert not run.axis.hit_hard_stop


@pytest.mark.slow
def test_without_a_limit_switch_a_jam_halts_it_until_the_operator_homes_it(tmp_path):
    run = slim(tmp_path, "13:00", "stall@19:30+45m", rig=without(tmp_path, "limit_pin"))
    halted = run.watch(lambda: run.position.pose, "20:19")
    run.at("20:20", lambda: run.ask("track", "home")).go("20:25")
    assert (halted, run.alarms) == ([None], {"tracker-halted"})
    assert run.axis.angle_deg == pytest.approx(-90, abs=0.03)
    assert not run.axis.hit_hard_stop


def test_a_rig_that_the_wind_turned_during_a_power_cut_finds_itself(tmp_path):
    run = slim(tmp_path, "09:10", "power-cut@09:13+1m")
    run.at("09:13:30", lambda: [run.axis.step(1, n, jammed=False) for n in range(3000)]).go("09:25")
    assert run.axis.angle_deg == pytest.approx(-60, abs=0.03)
    assert not run.axis.hit_hard_stop


@pytest.mark.parametrize(("since", "alarm"), [("09:00", "halted"), ("09:11", "switch")])
def test_a_limit_switch_that_is_not_connected_is_named(tmp_path, since, alarm):
    """Before the first homing, it cannot be told from a reversed motor that stands on it."""
    run = slim(
        tmp_path, "09:10", "power-cut@09:12+5s", settings=["tracker.motor.steps_per_turn=1440"]
    )
    run.world.backend._switches[19] = lambda: run.plant.utc > run.utc(since)
    assert "The limit switch stays pressed" in run.go("09:15").texts(f"tracker-{alarm}")[0]


@pytest.mark.parametrize("reads_open", [True, False])
@pytest.mark.slow
def test_both_switches_failing_together_never_lead_to_a_stop(tmp_path, reads_open):
    run = slim(tmp_path, "13:00", settings=["tracker.motor.steps_per_turn=1440"])
    stuck = dict.fromkeys((19, 26), lambda: reads_open)
    run.at("13:59", lambda: run.world.backend._switches.update(stuck))
    run.at("20:20", lambda: run.ask("track", "reset")).go("20:40")
    assert run.alarms == {"tracker-switch" if reads_open else "tracker-halted"}
    assert not run.axis.hit_hard_stop


def test_homing_does_not_outrank_protection(tmp_path):
    run = slim(tmp_path, "14:20", "unplug:back@14:21")
    refused = refusal(run, "14:29", "home")
    run.go("14:30")
    assert refused[0].startswith("Protection has priority")


@pytest.mark.parametrize(("command", "ends_deg"), [("stop", (20, 45)), ("stow", (-90.03, -89.97))])
def test_a_stop_or_a_stow_interrupts_a_move_and_keeps_the_count(tmp_path, command, ends_deg):
    run = slim(tmp_path, "14:20")
    goto(run, "14:23:05", 110).at("14:23:14", lambda: run.ask("track", command, for_s=300))
    seen = run.watch(lambda: (run.axis.angle_deg, run.believed_deg()), "14:26", "14:30")
    run.go("14:31")
    assert ends_deg[0] < seen[0][0] < ends_deg[1]
    assert seen[0][0] == pytest.approx(seen[0][1], abs=0.03)
    assert seen[1][0] == pytest.approx(15, abs=0.03)  # the hold has expired
    assert run.axis.reached_deg[1] < 45


def test_a_stop_interrupts_homing_which_goes_on_after_resume(tmp_path):
    run = slim(tmp_path, "14:20", every="1s")
    run.at("14:21:30", lambda: run.ask("track", "home")).at(
        "14:21:40", lambda: run.ask("track", "stop", for_s=600)
    )
    seen = run.watch(lambda: run.axis.angle_deg, "14:21:45", "14:22:00")
    run.at("14:22:01", lambda: run.ask("track", "resume")).go("14:22:30")
    assert -30 < seen[0] == seen[1] < 10
    assert run.axis.angle_deg == pytest.approx(15, abs=0.03)
    assert not run.alarms


def test_the_operator_never_outranks_protection_for_long(tmp_path):
    run = slim(tmp_path, "14:20", "unplug:back@14:24")
    run.at("14:23", lambda: run.ask("track", "stop", for_s=3600))
    refused = refusal(run, "14:29", "jog", by=[5], for_s=60)
    run.go("14:30")
    assert run.axis.angle_deg == pytest.approx(-118.5, abs=0.03)
    assert refused == ["Protection has priority (off-sun): there is no good reading of back."]


def test_in_manual_mode_it_stays_where_it_is_put_across_a_restart(tmp_path):
    run = slim(tmp_path, "14:20", "kill:track@14:30", settings=["tracker.mode=manual"])
    goto(run, "14:23", 33, for_s=60).go("15:10")
    assert run.axis.angle_deg == pytest.approx(33, abs=0.03)


def test_a_rig_without_switches_is_zeroed_by_hand_and_again_after_an_interrupted_move(tmp_path):
    rig = without(tmp_path, "home_pin", "limit_pin")
    run = slim(
        tmp_path, "13:50", "power-cut@13:56+5s", rig=rig, settings=["simulator.axis.start_deg=-9"]
    )
    refused = refusal(run, "13:51", "home")
    run.at("13:52", lambda: run.ask("track", "jog", by=[9], for_s=60))
    run.at("13:53", lambda: run.ask("track", "zero", pose=[0]))
    seen = run.watch(lambda: (run.axis.angle_deg, run.believed_deg()), "14:01", "15:02")
    run.at("15:00:02", lambda: (run.computer.kill("track"), run.computer.start("track"))).go(
        "15:03"
    )
    assert "tracker zero" in refused[0]
    assert seen[0] == pytest.approx((15, 15), abs=0.03)
    assert 15 < seen[1][0] < 30
    assert seen[1][1] is None
    assert "cleared" not in run.texts("tracker-lost")[-1]


@pytest.mark.parametrize("mount", ["north-south", "polar", "east-west"])
def test_each_mount_truly_follows_the_sun(tmp_path, mount):
    run = slim(
        tmp_path,
        "10:00",
        settings=["tracker.mode=sun", f"tracker.mount={mount}", "site.latitude=20"],
    ).go("11:00")
    assert run.plant.tracker.error_p95_deg() <= 1
    last = run.scans[-1].values
    assert (last["tracker_tilt"], last["tracker_azimuth"]) == pytest.approx(
        run.plant.tracker.orientation[:2], abs=3
    )


def test_two_axes_turn_their_back_on_the_sun(tmp_path):
    run = slim(tmp_path, "13:00", "unplug:back@13:03", settings=["tracker.mode=sun", *TWO_AXES]).go(
        "13:10"
    )
    assert run.plant.collectors["test"].irradiance.error_deg > 100


def test_without_a_motor_the_plan_is_for_the_operator(tmp_path, sunrig):
    (tmp_path / "rig.toml").write_text(
        SLIM.read_text().partition("[tracker.motor]")[0] + '[tracker]\nmode = "positions"\n'
    )
    shown = sunrig("tracker", "plan", "-c", "rig.toml", "--date=2026-03-20").stdout
    assert "turn the rig by hand" in shown
    assert "14:30:00  azimuth 300.0°" in shown
    assert "no [tracker.motor]" in sunrig("track", "-c", "rig.toml").stderr
    moves = slim(tmp_path / "d", "11:00", rig=tmp_path / "rig.toml").go("15:00").plant.tracker.moves
    assert [later.angles[0] - earlier.angles[0] for earlier, later in pairwise(moves)] == [60]


def test_a_loose_wire_on_the_switch_behind_does_not_halt_it(tmp_path):
    run = slim(tmp_path, "14:20", settings=["tracker.motor.steps_per_turn=1440"])
    switches, time, opened_at = run.world.backend._switches, run.simulation.time, []
    home_is_open = switches[26]

    def opens_for_a_second():
        if not opened_at and run.axis.angle_deg > 5:
            opened_at.append(time.now_s)
        return home_is_open() or any(time.now_s < at_s + 1 for at_s in opened_at)

    switches[26] = opens_for_a_second
    assert run.go("14:24").axis.angle_deg == pytest.approx(15, abs=0.3)
    assert opened_at
    assert not run.alarms


def test_once_it_has_homed_a_broken_limit_wire_and_a_lost_position_do_not_halt_it(tmp_path):
    run = slim(
        tmp_path, "14:20", "kill:track@14:22+5s", settings=["tracker.motor.steps_per_turn=1440"]
    )
    run.world.backend._switches[19] = lambda: run.plant.utc > run.utc("14:22")
    run.at("14:22:01", (tmp_path / "tracker-position.json").unlink).go("14:26")
    assert run.alarms == {"tracker-switch"}
    assert run.position.reason.startswith("off the sun")
