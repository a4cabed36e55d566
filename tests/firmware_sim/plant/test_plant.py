"""The plant against pvlib and the module's data sheet."""

from itertools import islice

import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.config.collector import Collector, typical_module
from daq.config.simulator import Panel, Reflector
from firmware_sim.devices._crc import crc8
from firmware_sim.plant.mount import fixed_orientation
from firmware_sim.plant.optics import Optics
from firmware_sim.plant.pv import Diode
from firmware_sim.plant.sky import skies
from sunrig.simulation.scenario import choose_weather
from tests.support.rigs import Run, cspvt

DIODE = Diode(typical_module())
EQUINOX_UTC = 1773964800


def light_on(sky, orientation, albedo, reflector):
    return Optics(Collector(area_m2=1), Panel(reflector=reflector), albedo).irradiance(
        sky, orientation
    )


def hourly_skies(*settings, seed=0):
    rig = cspvt(*settings)
    return list(
        islice(skies(rig.site, choose_weather(rig, None, seed)[0], EQUINOX_UTC, 20), 0, 4320, 180)
    )


def test_the_diode_reproduces_the_data_sheet():
    assert DIODE.operate(1000, 25, 0, 0)[1] == pytest.approx(5.5, rel=0.01)
    assert DIODE.operate(1000, 25, 99, 0) == (pytest.approx(22.4, rel=0.01), 0)
    assert DIODE.operate(1000, 25, 18.4, 0)[1] == pytest.approx(4.9, rel=0.02)


@given(st.floats(1, 3000), st.floats(-20, 120), st.floats(0, 20), st.floats(0, 20))
def test_the_operating_point_lies_on_pvlibs_curve(irradiance, cell_c, load_v, load_ohm):
    volts, amps = DIODE.operate(irradiance, cell_c, load_v, load_ohm)
    curve = pvlib.pvsystem.calcparams_desoto(irradiance, cell_c, **DIODE.parameters)
    assert amps == pytest.approx(pvlib.pvsystem.i_from_v(volts, *curve), abs=1e-3)
    assert amps == 0 or volts == pytest.approx(load_v + amps * load_ohm, abs=1e-4)


@pytest.mark.parametrize(("tilt", "azimuth"), [(0, 0), (25, 90), (30, 0), (90, 200)])
def test_plane_irradiance_is_pvlibs_perez(tilt, azimuth):
    for sky in hourly_skies("simulator.sky.cloud_cover=0.5"):
        expected = pvlib.irradiance.get_total_irradiance(
            tilt, azimuth, sky.zenith, sky.azimuth, sky.dni, sky.ghi, sky.dhi,
            dni_extra=pvlib.irradiance.get_extra_radiation(79), albedo=0.2, model="perez",
        )["poa_global"] if sky.ghi else 0  # fmt: skip
        assert light_on(sky, fixed_orientation(tilt, azimuth), 0.2, None).plane == pytest.approx(
            expected, abs=0.5
        )


def test_the_reflector_gains_facing_the_sun_and_shades_facing_away():
    sky = hourly_skies("simulator.sky.cloud_cover=0")[11]
    gains = [
        light_on(sky, fixed_orientation(25, sky.azimuth + error), 0.2, Reflector()).cells
        / light_on(sky, fixed_orientation(25, sky.azimuth + error), 0.2, None).cells
        for error in (0, 30, 90, 180)
    ]
    assert gains[0] > gains[1] > 1.1 > gains[2] > 0.99 > 0.5 > gains[3]


def test_the_seed_chooses_the_clouds():
    cloudy = "simulator.sky.cloud_cover=0.5"
    assert (
        hourly_skies(cloudy, seed=1) == hourly_skies(cloudy, seed=1) != hourly_skies(cloudy, seed=2)
    )


def test_the_heat_that_leaves_the_collector_arrives_in_the_tank(tmp_path):
    sealed = ["simulator.water.draw_l_day=0", "simulator.water.tank_loss_w_k=0"]
    plant = Run(tmp_path, "10:00", every="60s", settings=sealed).go("11:00").plant
    stored_wh = 20 * 4160 * (plant.tank.celsius - 16) / 3600
    assert 200 < stored_wh == pytest.approx(plant.collectors["test"].totals.thermal_wh, rel=0.01)


def test_the_one_wire_crc_matches_maxims_worked_example():
    assert crc8(bytes.fromhex("02 1c b8 01 00 00 00")) == 0xA2
