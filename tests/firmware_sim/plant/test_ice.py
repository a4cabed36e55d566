"""Freezing, thawing and boiling, against hand calculations and published freezing points."""

from pathlib import Path

import pytest

from daq.config.simulator import Water
from daq.config.water import Fluid
from firmware_sim.plant.ice import freezing_point_c
from firmware_sim.plant.water import Tank
from tests.support.rigs import CSPVT, Run

CAIRO = Path(__file__).parents[3] / "examples" / "cairo.toml"


@pytest.mark.parametrize(
    ("kind", "pct", "celsius"),
    [("water", 0, 0), ("propylene-glycol", 30, -13), ("ethylene-glycol", 30, -14.5)],
)
def test_freezing_points(kind, pct, celsius):
    assert freezing_point_c(Fluid(kind, pct)) == pytest.approx(celsius, abs=0.7)


@pytest.mark.parametrize("step_s", [10, 1670])
def test_a_tank_gives_up_its_latent_heat_before_it_cools_and_takes_it_back(step_s):
    tank = Tank(Water(mains_c=0, tank_loss_w_k=10), 1, 4160, 0, 100)

    def expose(air_c, seconds):
        for _ in range(seconds // step_s):
            tank.step([], 0, air_c, step_s)

    expose(-10, 1670)  # 100 W for 1,670 s is half of a litre's 334 kJ
    assert (tank.celsius, tank.ice.share) == (0, pytest.approx(0.5))
    expose(-10, 3340)
    assert tank.min_c < -7
    expose(10, 6680)
    assert tank.celsius > 7
    assert not tank.ice.share


def test_a_tank_never_passes_boiling():
    tank = Tank(Water(), 5, 4160, 0, 96)
    for _ in range(100):
        tank.step([(90, 150)], 0, 20, 60)
    assert tank.max_c == 96


@pytest.mark.parametrize("rig", [CSPVT, CAIRO])
def test_ice_stops_the_flow_until_it_thaws(tmp_path, rig):
    plant = Run(tmp_path, "00:00", rig=rig).plant

    def flow_after(hours, air_c):
        plant.sky = plant.sky._replace(temp_air=air_c)
        plant.circulate(0)
        for _ in range(hours * 12):
            plant.transfer_heat(plant.utc, 300)
        plant.circulate(90)
        return plant.flow_l_h

    assert flow_after(12, -15) == 0
    assert flow_after(48, 25) > 0
    assert 12 * 3600 < plant.frozen_s < 60 * 3600
