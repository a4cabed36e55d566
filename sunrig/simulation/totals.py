"""The totals of a simulation: the measured values and the plant's true values."""

import math
import sqlite3
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from daq.config.columns import derived_channels
from daq.config.rig import Rig
from daq.store.events import read_events
from daq.store.records import read_records
from firmware_sim.faults import Fault
from firmware_sim.plant.collector import CollectorModel
from firmware_sim.plant.plant import Plant
from sunrig.simulation.terminal import plain_console, text_table
from sunrig.simulation.unnoticed import unnoticed
from sunrig.workspace.times import iso_time

_MOST_EVENTS_SHOWN = 12
_HEADINGS = (
    "Collector",
    "Irradiation\nWh/m²",
    "Electric Wh\nmeasured (true)",
    "Heat Wh\nmeasured (true)",
    "Hottest\ncell °C",
)


def results(
    rig: Rig,
    plant: Plant,
    db: sqlite3.Connection,
    after_key: int,
    after_event: int,
    faults: Mapping[str, Fault] | None = None,
) -> dict[str, Any]:
    """Summarise the scans and events that were added after these keys. `faults` are by name."""
    zone, derived = rig.site.zone, derived_channels(rig)
    energy_wh: dict[str, float] = defaultdict(float)
    for _, segment, statistics in read_records(db):
        if segment.first_key > after_key:
            for name in derived:
                if summary := statistics[name]:
                    energy_wh[name] += summary.mean * summary.n * rig.scan.interval / 3600
    measured = {
        name: {
            "electric_wh": round(energy_wh[f"{name}_power"], 3),
            "thermal_wh": round(energy_wh[f"{name}_heat"], 3),
        }
        for name in rig.collectors
    }
    outputs = {name: {"on_s": round(output.on_s, 1)} for name, output in plant.outputs.items()}
    events = read_events(db, -math.inf, math.inf)
    warnings = [event for event in events if event.key > after_event and event.level != "info"]
    return {
        "scans": db.execute("SELECT count(*) FROM scans WHERE key > ?", (after_key,)).fetchone()[0],
        "measured": {"collectors": measured},
        "truth": {
            "collectors": {name: _true_totals(model) for name, model in plant.collectors.items()},
            **({"outputs": outputs} if outputs else {}),
            "max_tank_c": round(plant.tank.max_c, 3),
            "min_tank_c": round(plant.tank.min_c, 3),
            "frozen_s": round(plant.frozen_s, 1),
            "dumped_l": round(plant.dumped_l, 3),
            "days": _soiling(rig, plant),
            "moves": _moves(rig, plant),
            "pointing_error_p95_deg": plant.tracker and plant.tracker.error_p95_deg(),
            "hard_stops": plant.tracker.hard_stops if plant.tracker else 0,
        },
        "warnings": [
            {"time": iso_time(event.time_ms // 1000, zone), "kind": event.kind, "text": event.text}
            for event in warnings
        ],
        "unnoticed_faults": unnoticed(faults or {}, rig, warnings),
    }


def _true_totals(model: CollectorModel) -> dict[str, float | None]:
    totals = {key: round(value, 3) for key, value in asdict(model.totals).items()}
    if not model.settings.has_cells:
        return totals | {"max_cell_c": None}
    del totals["boiling_s"]
    return totals


def _soiling(rig: Rig, plant: Plant) -> list[dict[str, Any]]:
    """The daily transmittance of each collector's dust, divided by that of its reference."""
    through = {n: m.dust.daily_transmittance() for n, m in plant.collectors.items() if m.dust}
    days: dict[int, dict[str, Any]] = defaultdict(dict)
    for name, daily in through.items():
        reference = through.get(rig.collectors[name].reference or "", {})
        for day, share in daily.items():
            days[day][name] = {"soiling_ratio": round(share / reference.get(day, 1), 5)}
    return [
        {"date": iso_time(plant.noon_utc(day), rig.site.zone)[:10], "collectors": collectors}
        for day, collectors in sorted(days.items())
    ]


def _moves(rig: Rig, plant: Plant) -> list[dict[str, Any]]:
    if not (rig.tracker and plant.tracker):
        return []
    moves = []
    for utc, angles in plant.tracker.moves:
        tilt, azimuth = (round(degrees, 3) for degrees in plant.tracker.orientation_at(angles)[:2])
        elevation = {"elevation": round(90 - tilt, 3)} if rig.tracker.has_two_axes else {}
        time = iso_time(math.floor(utc + 1e-3), rig.site.zone)
        moves.append({"time": time, "azimuth": azimuth % 360, **elevation, "tilt": tilt})
    return moves


def show(rig: Rig, document: dict[str, Any], title: str) -> None:
    console, truth, rows = plain_console(), document["truth"], []
    derived = derived_channels(rig)
    for name, true in truth["collectors"].items():
        measured = document["measured"]["collectors"][name]
        electric, heat = (
            f"{measured[k]:.1f} ({true[k]:.1f})" for k in ("electric_wh", "thermal_wh")
        )
        collector = rig.collectors[name]
        electric = electric if f"{name}_power" in derived else f"- ({true['electric_wh']:.1f})"
        heat = heat if f"{name}_heat" in derived else f"- ({true['thermal_wh']:.1f})"
        heat = heat if collector.cooled else ""
        electric = electric if collector.has_cells else ""
        hottest = f"{true['max_cell_c']:.1f}" if collector.has_cells else ""
        rows.append((name, f"{true['irradiation_wh_m2']:.0f}", electric, heat, hottest))
    console.print(f"{title}: {document['scans']} scans")
    if rig.collectors:
        columns = [column for column in zip(_HEADINGS, *rows, strict=True) if any(column[1:])]
        headings, *filled = zip(*columns, strict=True)
        console.print("", text_table(headings, filled), "", sep="\n")
    if rig.has_water and rig.has_tank:
        console.print(f"The tank reached {truth['max_tank_c']:.1f} °C.")
    if frozen_s := truth["frozen_s"]:
        tank = f", and the tank fell to {truth['min_tank_c']:z.1f} °C" if rig.has_tank else ""
        console.print(f"There was ice in the loop for {frozen_s / 60:.0f} minutes{tank}.")
    if truth["dumped_l"]:
        console.print(f"The dump valve let out {truth['dumped_l']:.0f} litres.")
    for name, true in truth["collectors"].items():
        if boiling_s := true.get("boiling_s"):
            console.print(f"The water in {name} boiled for {boiling_s / 60:.0f} minutes.")
    for name, true in truth.get("outputs", {}).items():
        console.print(f"The output {name} was on for {true['on_s'] / 60:.1f} minutes.")
    for name, own in (truth["days"][-1]["collectors"] if truth["days"] else {}).items():
        if rig.collectors[name].left_dusty:
            console.print(f"The soiling ratio of {name} ended at {own['soiling_ratio']:.3f}.")
    if rig.tracker:
        error_deg = truth["pointing_error_p95_deg"]
        aim = f", and was within {error_deg:.3g}° for 95 % of the sunshine" if error_deg else ""
        console.print(f"The tracker moved {len(truth['moves'])} times{aim}.")
    warnings = document["warnings"]
    for warning in warnings[:_MOST_EVENTS_SHOWN]:
        console.print(
            f"{warning['time'][5:16].replace('T', ' ')}  {warning['kind']}: {warning['text']}",
            soft_wrap=True,
        )
    if len(warnings) > _MOST_EVENTS_SHOWN:
        console.print(f"... and {len(warnings) - _MOST_EVENTS_SHOWN} more: see `sunrig events`.")
    for fault in document["unnoticed_faults"]:
        text = f"No sensor of this rig revealed --fault {fault}: it caused no warning or alarm."
        console.print(text, soft_wrap=True)
