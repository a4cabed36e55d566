"""An experiment's results as text and tables, for both the HTML report and the terminal."""

from sunrig.reporting.parts import ABSENT, formatted, with_unit
from sunrig.results.acceptance import ACCEPTED_SHARE, Acceptance
from sunrig.results.steps import STEP_METRICS, StepComparison

HeadAndRows = tuple[list[str], list[list[str]]]
_ALIKE_HOURS = 1.5
_ALIKE_IRRADIANCE = 1.1


def heading(comparison: StepComparison) -> str:
    experiment = comparison.experiment
    used = sum(len(step.trials) for step in comparison.steps.values())
    text = (
        f"Experiment {experiment.name} on {experiment.plan.collector} ({experiment.state}):"
        f" {used} of its {experiment.plan.total} trials. {caution(comparison)}"
    ).strip()
    return f"{text} {_acceptance_text(comparison)}".strip()


def _acceptance_text(comparison: StepComparison) -> str:
    found = comparison.acceptance
    if not isinstance(found, Acceptance):
        return f"The acceptance half-angle {found}." if found else ""
    angle = found.half_angle_deg
    source = f", with most of the uncertainty from the {angle.largest}" if angle.largest else ""
    return (
        f"The acceptance half-angle is {formatted(angle)}°{source}. The power is over"
        f" {100 * ACCEPTED_SHARE:g} % of its peak from {found.low_deg:+.2f}° to"
        f" {found.high_deg:+.2f}°."
    )


def caution(comparison: StepComparison) -> str:
    """Warn if the steps ran at different times or irradiances, as repeated trials can cause."""
    hours = [step.hour for step in comparison.steps.values()]
    means = [w_m2 for step in comparison.steps.values() if (w_m2 := step.mean("irradiance"))]
    unlike = []
    if max(hours) - min(hours) > _ALIKE_HOURS:
        unlike.append(f"time of day by {max(hours) - min(hours):.1f} hours")
    if means and max(means) > _ALIKE_IRRADIANCE * min(means):
        unlike.append(f"irradiance by {100 * (max(means) / min(means) - 1):.0f} %")
    if not unlike:
        return ""
    return f"The steps differ in mean {' and in '.join(unlike)}, which the ± does not allow for."


def results_table(comparison: StepComparison) -> HeadAndRows:
    steps, head = comparison.steps, ["Step"]
    rows = [[name] for name in steps]
    for key, (label, unit, change_unit) in STEP_METRICS.items():
        levels = [formatted(step.levels.get(key), unit) for step in steps.values()]
        changes = [formatted(s.changes.get(key), change_unit, signed=True) for s in steps.values()]
        for title, cells in (
            (with_unit(label, unit), levels),
            (with_unit("Change", change_unit), changes),
        ):
            if set(cells) != {ABSENT}:
                head.append(title)
                for row, cell in zip(rows, cells, strict=True):
                    row.append(cell)
    return head, rows


def conditions_table(comparison: StepComparison) -> HeadAndRows:
    rows = []
    for name, step in comparison.steps.items():
        hour, minute = divmod(round(step.hour * 60), 60)
        flow_l_h = step.mean("flow_l_h")
        flow = ABSENT if flow_l_h is None else f"{flow_l_h:.1f}"
        w_m2 = f"{step.mean('irradiance'):.0f}"
        rows.append([name, str(len(step.trials)), f"{hour:02}:{minute:02}", w_m2, flow])
    head = ["Step", "Trials", "Time of day", "Irradiance, W/m²", "Flow, l/h"]
    if all(row[-1] == ABSENT for row in rows):
        return head[:-1], [row[:-1] for row in rows]
    return head, rows
