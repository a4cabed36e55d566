"""A fit and a year's yield, as tables on the terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

Document = dict[str, Any]

_VAGUE_SHARE = 0.5
_BAD_MISS_SHARE = 0.15
_BAD_MISS_K = 8


def show_fit(document: Document) -> None:
    console = _console()
    rows = [
        (
            each["key"].removeprefix("simulator.collectors."),
            f"{each['before']:g}",
            f"{each['value']:g} ± {each['u95']:g}",
            _remark(each),
        )
        for each in document["parameters"]
    ]
    console.print(_table(("In simulator.collectors", "Was", "Fitted (95 %)", ""), rows))
    errors = [
        (
            f"{day['date']} {name}",
            "held out" if day["held_out"] else "fitted",
            *(_energy_error(own.get(figure)) for figure in ("electric_wh", "thermal_wh")),
            _temperature_error(own.get("mean_temp_back_c")),
        )
        for day in document["days"]
        for name, own in day["collectors"].items()
    ]
    console.print("\nAs measured in daylight, and the fitted model's error:")
    console.print(_table(("Day", "", "Electric Wh", "Heat Wh", "Back °C"), errors))
    if not any(day["held_out"] for day in document["days"]):
        console.print("\nNo day was held out, so these errors flatter the model.")
    if missed := [d["date"] for d in document["days"] if not d["held_out"] and _is_missed(d)]:
        console.print(
            f"\nEven fitted, the model is far from {', '.join(map(str, missed))}, so do not trust"
            " these values. Check the sensors, and that the rig was as its file describes it."
            " Choose other days with --from and --to.",
            soft_wrap=True,
        )


def show_yield(document: Document, title: str) -> None:
    console = _console()
    console.print(title, soft_wrap=True)
    totals = document["total"]["collectors"]
    columns = [
        (name, figure, f"{name}\n{heading}")
        for name, own in totals.items()
        for figure, heading in (
            ("irradiation_kwh_m2", "sun\nkWh/m²"),
            ("electric_kwh", "electric\nkWh"),
            ("thermal_kwh", "heat\nkWh"),
            ("electric_gain_pct", "gain\n%"),
        )
        if own.get(figure)
    ]
    form = "z.1f" if document["days"] > 31 else "z.2f"
    rows = [
        (
            period.get("month", "Total"),
            *(_number(period["collectors"][name].get(figure), form) for name, figure, _ in columns),
        )
        for period in (*document["months"], document["total"])
    ]
    console.print("", _table(("Month", *(heading for *_, heading in columns)), rows), sep="\n")
    if document["costs"]:
        console.print("", _costs(document["costs"], document["currency"]), sep="\n")
    for note in document["notes"]:
        console.print(f"\n{note}", soft_wrap=True)


def _remark(parameter: Document) -> str:
    if parameter["at_limit"]:
        return "at its limit: check the rig file"
    return "poorly known" if parameter["u95"] > _VAGUE_SHARE * parameter["value"] else ""


def _is_missed(day: Document) -> bool:
    return any(
        abs(pair["expected"] - pair["measured"])
        > (_BAD_MISS_SHARE * abs(pair["measured"]) if figure.endswith("_wh") else _BAD_MISS_K)
        for own in day["collectors"].values()
        for figure, pair in own.items()
    )


def _costs(setups: Document, currency: str) -> Table:
    rows = [
        (
            name,
            f"{own['life_cycle_cost']:,.0f}",
            f"{own['yearly_cost']:,.0f}",
            basis,
            f"{own[basis]['kwh_per_year']:,.1f}",
            _number(own[basis]["cost_per_kwh"], ",.2f"),
        )
        for name, own in setups.items()
        for basis in ("stated", "predicted")
        if basis in own
    ]
    first = f"Costs, {currency}" if currency else "Costs"
    return _table((first, "Life cycle", "A year", "Yield", "kWh a year", "Per kWh"), rows)


def _energy_error(pair: dict[str, float] | None) -> str:
    if not (pair and pair["measured"]):
        return ""
    return f"{pair['measured']:.0f} ({100 * (pair['expected'] / pair['measured'] - 1):+z.1f} %)"


def _temperature_error(pair: dict[str, float] | None) -> str:
    return f"{pair['measured']:.1f} ({pair['expected'] - pair['measured']:+z.1f} K)" if pair else ""


def _number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(box=None, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(Text(heading), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    return table


def _console() -> Console:
    return Console(highlight=False, markup=False, emoji=False)
