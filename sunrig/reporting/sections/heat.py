"""The thermal efficiency curve, and the cells' temperature."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from sunrig.analysis import samples
from sunrig.analysis.output import aperture_m2
from sunrig.analysis.thermal_curve import ThermalCurve
from sunrig.analysis.uncertainty import UncertainValue
from sunrig.reporting import style
from sunrig.reporting.parts import ABSENT, Part, Plot, ReportTable, formatted, with_contributor
from sunrig.results.report import CollectorResults, ReportResults

# Each term's heading, and its place in the formula.
_CURVE = {
    "eta0": ("η₀", "η₀"),
    "a1": ("a₁, W/m²K", " − a₁·ΔT/G"),
    "a2": ("a₂, W/m²K²", " − a₂·ΔT²/G"),
    "a3": ("a₃, J/m³K", " − a₃·u·ΔT/G"),
    "a5": ("a₅, J/m²K", " − a₅·(dTm/dt)/G"),
}
_MODEL = {
    "constant": "Constant, °C", "irradiance": "Irradiance, K per kW/m²", "air": "Air, K per K",
    "wind": "Wind, K per m/s", "elevation": "Sun's elevation, K per °",
}  # fmt: skip


def thermal_curve(report: ReportResults) -> Iterator[Part]:
    colours = style.colours_of(report.collectors)
    for number, (name, found) in enumerate(report.collectors.items(), start=1):
        if not (curve := found.thermal_curve):
            continue
        area_m2 = aperture_m2(report.analysis.rig.collectors[name])
        formula = "".join(_CURVE[key][1] for key in curve.terms)
        wind = "" if curve.mean_wind is None else f" The mean wind u was {curve.mean_wind:.1f} m/s."
        yield (
            f"For {name}, η = {formula} on {area_m2:g} m², where ΔT is the mean water temperature"
            f" Tm minus the air's. It is fitted to {len(curve.efficiency)} steady periods, with G"
            f" above {samples.STEADY_W_M2} W/m² and within ±{samples.STEADY_POA_W_M2}, the inlet"
            f" within ±{samples.STEADY_INLET_K} K and the flow within"
            f" ±{100 * samples.STEADY_FLOW:g} %. That is looser than ISO 9806.{wind}"
        )
        head = [_CURVE[key][0] for key in curve.terms]
        rows = [[with_contributor(term) for term in curve.terms.values()]]
        yield ReportTable(f"The thermal efficiency curve of {name}, at 95 %.", head, rows, 0)
        caption = f"Steady periods of {name}, and the fitted curve at {curve.mean_poa:.0f} W/m²."
        yield Plot(f"thermal-curve-{number}", caption, _curve_plot(curve, colours[name]))


def _curve_plot(curve: ThermalCurve, colour: str) -> Figure:
    figure = style.new_figure(3.2)
    axes, reduced = figure.subplots(), curve.reduced_temperature
    style.dots(axes, reduced, 100 * curve.efficiency, colour, "steady periods")
    a = dict.fromkeys(_CURVE, 0.0) | {key: term.value for key, term in curve.terms.items()}
    x = np.linspace(min(reduced.min(), 0), max(reduced.max(), 0), 50)
    loss = a["a1"] + a["a3"] * (curve.mean_wind or 0) + a["a2"] * curve.mean_poa * x
    label = "fit, with no heat being stored" if a["a5"] else "fit"
    axes.plot(x, 100 * (a["eta0"] - loss * x), color="black", label=label)
    axes.set(xlabel="(Tm − Ta) / G, m²K/W", ylabel="Thermal efficiency, %")
    axes.legend()
    return figure


def cell_temperature(report: ReportResults) -> Iterator[Part]:
    fitted = {n: f for n, f in report.collectors.items() if f.coefficient or f.cell_model}
    coefficients = [
        [
            name,
            formatted(found.coefficient.pct_per_k, signed=True),
            f"−{-module.power_pct_per_k:g}" if module else ABSENT,
        ]
        for name, found in fitted.items()
        for module in [report.analysis.rig.collectors[name].module]
        if found.coefficient
    ]
    if coefficients:
        caption = (
            "The temperature coefficient of power, with its scatter at 95 %. It matches the data"
            " sheet only for a panel at its maximum power point, under steady concentration."
        )
        yield ReportTable(
            caption, ["Collector", "Measured, %/K", "In the rig file, %/K"], coefficients
        )
    if models := {name: found.cell_model.fit for name, found in fitted.items() if found.cell_model}:
        rows = []
        for key, label in _MODEL.items():
            scale = 1000 if key == "irradiance" else 1
            cells = [
                formatted(UncertainValue(scale * fit.values[key], scale * fit.u95[key]))
                if key in fit.values
                else ABSENT
                for fit in models.values()
            ]
            rows.append([label, *cells])
        rows.append(["R²", *(f"{fit.r_squared:.3f}" for fit in models.values())])
        rows.append(["RMS error, K", *(f"{fit.rms_error:.2f}" for fit in models.values())])
        caption = "Cell temperature regressed on the weather, above 300 W/m², at 95 %."
        yield ReportTable(caption, ["", *models], rows)
    if fitted:
        caption = "Power against cell temperature, and cell temperature against its regression."
        figure = _temperature_plot(fitted, style.colours_of(report.collectors))
        yield Plot("cell-temperature", caption, figure)


def _temperature_plot(fitted: dict[str, CollectorResults], colours: dict[str, str]) -> Figure:
    figure = style.new_figure(3)
    power, model = figure.subplots(1, 2)
    for name, found in fitted.items():
        if line := found.coefficient:
            style.dots(power, line.cell_c, line.power_w, colours[name], name)
            ends = [line.cell_c.argmin(), line.cell_c.argmax()]
            power.plot(line.cell_c[ends], line.fitted_w[ends], color=colours[name], lw=1)
        if found.cell_model:
            fit, cell_c = found.cell_model
            style.dots(model, fit.fitted, cell_c, colours[name], name)
            model.axline((cell_c[0], cell_c[0]), slope=1, color=style.GREY, lw=0.7)
    power.set(xlabel="Cell temperature, °C", ylabel="Power normalised to 1000 W/m², W")
    model.set(xlabel="Predicted by the regression, °C", ylabel="Cell temperature, °C")
    for axes in (power, model):
        if axes.lines:
            axes.legend()
        else:
            axes.remove()
    return figure
