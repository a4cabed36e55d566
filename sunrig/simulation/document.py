"""The result of `sunrig yield`, as a JSON document."""

from collections.abc import Iterator
from dataclasses import asdict, astuple
from typing import Any

from daq.config.costs import SetupCosts
from daq.config.rig import Rig
from firmware_sim.plant.collector import module_of
from sunrig.analysis.output import rated_w
from sunrig.simulation.costs import life_cycle_cost, yearly_cost
from sunrig.simulation.year import EnergyYield, Prediction

_DAYS_IN_A_YEAR = 365
_NOTABLE_LOSS = 0.02


def yield_document(rig: Rig, prediction: Prediction) -> dict[str, Any]:
    months, days = prediction.months, prediction.days
    total = {
        name: EnergyYield(*map(sum, zip(*(astuple(m[name]) for m in months.values()), strict=True)))
        for name in rig.collectors
    }
    years = days / _DAYS_IN_A_YEAR
    return {
        "site": {"latitude": rig.site.latitude, "longitude": rig.site.longitude},
        "days": days,
        "months": [
            {"month": f"{month:%Y-%m}", "collectors": _metrics(rig, yields)}
            for month, yields in months.items()
        ],
        "total": {"collectors": _metrics(rig, total)},
        "currency": rig.costs.currency,
        "costs": {
            name: _costs(rig, setup, total, years) for name, setup in rig.costs.setups.items()
        },
        "notes": list(_notes(rig, prediction, total)),
    }


def _metrics(rig: Rig, yields: dict[str, EnergyYield]) -> dict[str, dict[str, float]]:
    found = {}
    for name, own in yields.items():
        found[name] = {key: round(value, 3) for key, value in asdict(own).items()}
        reference = rig.collectors[name].reference
        if reference and yields[reference].electric_kwh:
            ours, theirs = (
                yields[each].electric_kwh / rated_w(module_of(rig.collectors[each]))
                for each in (name, reference)
            )
            found[name]["electric_gain_pct"] = round(100 * (ours / theirs - 1), 2)
    return found


def _costs(
    rig: Rig, setup: SetupCosts, total: dict[str, EnergyYield], years: float
) -> dict[str, Any]:
    yearly = yearly_cost(rig.costs, setup)
    yields_kwh = {"stated": setup.kwh_per_year} if setup.kwh_per_year else {}
    if setup.collector and years >= 1:
        own = total[setup.collector]
        yields_kwh["predicted"] = (own.electric_kwh + own.thermal_kwh) / years
    return {
        "life_cycle_cost": round(life_cycle_cost(rig.costs, setup), 2),
        "yearly_cost": round(yearly, 2),
        **{
            basis: {
                "kwh_per_year": round(kwh, 2),
                "cost_per_kwh": round(yearly / kwh, 4) if kwh > 0 else None,
            }
            for basis, kwh in yields_kwh.items()
        },
    }


def _notes(rig: Rig, prediction: Prediction, total: dict[str, EnergyYield]) -> Iterator[str]:
    recorded = prediction.recorded
    if not recorded:
        yield "This weather is synthetic, from [simulator.sky]. Give --weather a TMY3 or EPW file."
    elif missing := [name for name in ("temp_air", "wind_speed") if name not in recorded]:
        yield f"The file has no {' or '.join(missing)}, so [simulator.sky] supplied that."
    if prediction.dark_days:
        yield f"{prediction.dark_days} days have no irradiance in this weather, and yield nothing."
    is_short = prediction.days < _DAYS_IN_A_YEAR
    if is_short and any(setup.collector for setup in rig.costs.setups.values()):
        yield "The weather covers less than a year, so no cost per kWh is predicted."
    if rig.pump and (rig.pump.outlet_c is not None or rig.pump.cell_c is not None):
        yield "The pump is taken to run at full speed, and not to regulate the temperature."
    for name, own in total.items():
        if own.heat_lost_kwh > _NOTABLE_LOSS * abs(own.thermal_kwh):
            yield (
                f"The heat of {name} is net of {own.heat_lost_kwh:.1f} kWh that the water lost,"
                " as it does when the pump runs against frost."
            )
        if own.hours_too_hot and (rig.collectors[name].cooled or rig.collectors[name].tracked):
            limit = f"protection.off_sun_c ({rig.protection.off_sun_c:g} °C)"
            yield (
                f"{name} spends {own.hours_too_hot:.1f} hours above {limit}."
                " They are counted as if it stayed in the sun."
            )
