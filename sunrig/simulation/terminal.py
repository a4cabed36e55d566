"""Prints the results of `sunrig fit` and `sunrig yield` as tables."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console, OverflowMethod
from rich.table import Table
from rich.text import Text

Document = dict[str, Any]

_POORLY_KNOWN_SHARE = 0.5
_LARGE_ERROR_SHARE = 0.15
_LARGE_ERROR_K = 8


def show_fit(document: Document) -> None:
    console = plain_console()
    rows = [
        (
            each["key"].removeprefix("simulator.collectors."),
            f"{each['before']:g}",
            f"{each['value']:g} ± {each['u95']:g}",
            _remark(each),
        )
        for each in document["parameters"]
    ]
    console.print(
        text_table(("In simulator.collectors", "Was", "Fitted (95 %)", ""), rows, fold=True)
    )
    errors = [
        (
            f"{day['date']} {name}",
            "held out" if day["held_out"] else "fitted",
            *(_energy_error(own.get(metric)) for metric in ("electric_wh", "thermal_wh")),
            _temperature_error(own.get("mean_temp_back_c")),
        )
        for day in document["days"]
        for name, own in day["collectors"].items()
    ]
    console.print("\nAs measured in daylight, and the fitted model's error:")
    console.print(text_table(("Day", "", "Electric Wh", "Heat Wh", "Back °C"), errors, fold=True))
    if not any(day["held_out"] for day in document["days"]):
        console.print("\nNo day was held out, so these errors understate the model's error.")
    if missed := [d["date"] for d in document["days"] if not d["held_out"] and _fits_badly(d)]:
        console.print(
            f"\nEven fitted, the model is far from {', '.join(map(str, missed))}, so do not trust"
            " these values. Check the sensors, and that the rig was as its file describes it."
            " Choose other days with --from and --to.",
            soft_wrap=True,
        )


def show_yield(document: Document, title: str) -> None:
    console = plain_console()
    console.print(title, soft_wrap=True)
    totals = document["total"]["collectors"]
    columns = [
        (name, metric, f"{name}\n{heading}")
        for name, own in totals.items()
        for metric, heading in (
            ("irradiation_kwh_m2", "sun\nkWh/m²"),
            ("electric_kwh", "electric\nkWh"),
            ("thermal_kwh", "heat\nkWh"),
            ("electric_gain_pct", "gain\n%"),
        )
        if own.get(metric)
    ]
    form = "z.1f" if document["days"] > 31 else "z.2f"
    rows = [
        (
            period.get("month", "Total"),
            *(_number(period["collectors"][name].get(metric), form) for name, metric, _ in columns),
        )
        for period in (*document["months"], document["total"])
    ]
    head = ("Month", *(heading for *_, heading in columns))
    console.print("", text_table(head, rows, fold=True), sep="\n")
    if document["costs"]:
        console.print("", _costs(document["costs"], document["currency"]), sep="\n")
    for note in document["notes"]:
        console.print(f"\n{note}", soft_wrap=True)


def _remark(parameter: Document) -> str:
    if parameter["at_limit"]:
        return "at its limit: check the rig file"
    return "poorly known" if parameter["u95"] > _POORLY_KNOWN_SHARE * parameter["value"] else ""


def _fits_badly(day: Document) -> bool:
    return any(
        abs(pair["expected"] - pair["measured"])
        > (_LARGE_ERROR_SHARE * abs(pair["measured"]) if metric.endswith("_wh") else _LARGE_ERROR_K)
        for own in day["collectors"].values()
        for metric, pair in own.items()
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
    return text_table(
        (first, "Life cycle", "A year", "Yield", "kWh a year", "Per kWh"), rows, fold=True
    )


def _energy_error(pair: dict[str, float] | None) -> str:
    if not (pair and pair["measured"]):
        return ""
    return f"{pair['measured']:.0f} ({100 * (pair['expected'] / pair['measured'] - 1):+z.1f} %)"


def _temperature_error(pair: dict[str, float] | None) -> str:
    return f"{pair['measured']:.1f} ({pair['expected'] - pair['measured']:+z.1f} K)" if pair else ""


def _number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def text_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], *, fold: bool = False
) -> Table:
    """Text that is too wide for its column is cut short, or with `fold` continues below."""
    table = Table(box=None, pad_edge=False)
    overflow: OverflowMethod = "fold" if fold else "ellipsis"
    for index, heading in enumerate(headings):
        table.add_column(Text(heading), justify="right" if index else "left", overflow=overflow)
    for row in rows:
        table.add_row(*map(Text, row))
    return table


def plain_console() -> Console:
    return Console(highlight=False, markup=False, emoji=False)
