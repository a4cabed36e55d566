"""An experiment's comparison in words and tables, for the page and the terminal alike."""

from sunrig.reporting.parts import ABSENT, headed, written
from sunrig.results.acceptance import ACCEPTED_SHARE, Acceptance
from sunrig.results.steps import OUTCOMES, Comparison

HeadAndRows = tuple[list[str], list[list[str]]]
_ALIKE_HOURS = 1.5
_ALIKE_LIGHT = 1.1


def heading(comparison: Comparison) -> str:
    experiment = comparison.experiment
    used = sum(len(step.trials) for step in comparison.steps.values())
    return (
        f"Experiment {experiment.name} on {experiment.plan.collector} ({experiment.state}):"
        f" {used} of its {experiment.plan.total} trials. {caution(comparison)}"
    ).strip()


def acceptance_text(comparison: Comparison) -> str:
    found = comparison.acceptance
    if not isinstance(found, Acceptance):
        return f"The acceptance half-angle {found}." if found else ""
    angle = found.half_angle_deg
    doubt = f", in doubt mostly by the {angle.largest}" if angle.largest else ""
    return (
        f"The acceptance half-angle is {written(angle)}°{doubt}. The power is over"
        f" {100 * ACCEPTED_SHARE:g} % of its peak from {found.low_deg:+.2f}° to"
        f" {found.high_deg:+.2f}°."
    )


def caution(comparison: Comparison) -> str:
    """Redone trials can leave a step with only the hours or the light in which it succeeds."""
    hours = [step.hour for step in comparison.steps.values()]
    lights = [light for step in comparison.steps.values() if (light := step.mean("light"))]
    unlike = []
    if max(hours) - min(hours) > _ALIKE_HOURS:
        unlike.append(f"time of day by {max(hours) - min(hours):.1f} hours")
    if lights and max(lights) > _ALIKE_LIGHT * min(lights):
        unlike.append(f"light by {100 * (max(lights) / min(lights) - 1):.0f} %")
    if not unlike:
        return ""
    return f"The steps differ in mean {' and in '.join(unlike)}, which the ± does not allow for."


def results_table(comparison: Comparison) -> HeadAndRows:
    steps, head = comparison.steps, ["Step"]
    rows = [[name] for name in steps]
    for key, (label, unit, change_unit) in OUTCOMES.items():
        levels = [written(step.levels.get(key), unit) for step in steps.values()]
        changes = [written(s.changes.get(key), change_unit, signed=True) for s in steps.values()]
        for title, cells in (headed(label, unit), levels), (headed("Change", change_unit), changes):
            if set(cells) != {ABSENT}:
                head.append(title)
                for row, cell in zip(rows, cells, strict=True):
                    row.append(cell)
    return head, rows


def conditions_table(comparison: Comparison) -> HeadAndRows:
    rows = []
    for name, step in comparison.steps.items():
        hour, minute = divmod(round(step.hour * 60), 60)
        flow_l_h = step.mean("flow_l_h")
        flow = ABSENT if flow_l_h is None else f"{flow_l_h:.1f}"
        light = f"{step.mean('light'):.0f}"
        rows.append([name, str(len(step.trials)), f"{hour:02}:{minute:02}", light, flow])
    head = ["Step", "Trials", "Time of day", "Light, W/m²", "Flow, l/h"]
    if all(row[-1] == ABSENT for row in rows):
        return head[:-1], [row[:-1] for row in rows]
    return head, rows
