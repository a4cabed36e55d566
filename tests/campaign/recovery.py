"""The invariant that the rig works again after its faults end, with nobody to help it."""

from daq.service.messages import InterlockState

LEAST_YIELD = 0.95
_KNOWN_WITHIN_DEG = 0.5


class Recovery:
    def __init__(self, rig, means, findings):
        self._rig, self._means, self._findings = rig, means, findings
        self._day, self._before_wh = None, {}

    def look(self, utc):
        plant, day = self._means.plant, self._findings.day(utc)
        so_far_wh = {name: model.totals.electric_wh for name, model in plant.collectors.items()}
        if day is not self._day:
            self._day, self._before_wh = day, so_far_wh
        day.electric_wh = {name: wh - self._before_wh[name] for name, wh in so_far_wh.items()}
        day.has_pumped |= plant.flow_l_h > 0
        day.interlocks |= self._active_interlocks()

    def judge(self, utc):
        """Call this at the last midnight, while the daemons still run."""
        means, outcome = self._means, self._findings.outcome
        outcome.interlocks_at_end = self._active_interlocks()
        outcome.is_locked_out = means.is_locked_out()
        if outcome.is_locked_out:
            self._findings.excuse("recovery", "a reversed motor waits for a person")
        elif self._rig.motors:
            believed, true = means.believed_pose(), means.plant.tracker.angles
            pairs = zip(believed or (), true, strict=False)
            if not believed or any(abs(a - b) > _KNOWN_WITHIN_DEG for a, b in pairs):
                text = f"the tracker is at {true}, and believes {believed}"
                self._findings.breach("position", utc, text)

    def _active_interlocks(self):
        return {
            each.name
            for daemon in ("acquire", "track")
            for each in self._means.interlocks(daemon)
            if each.state is not InterlockState.CLEAR
        }


def last_day_yield(outcome, reference):
    """Of the collector that did worst, as a share of the same day without faults."""
    if outcome.is_locked_out:
        return None
    date = max(outcome.days)
    found_wh, usual_wh = outcome.days[date].electric_wh, reference.days[date].electric_wh
    return min((found_wh[name] / wh for name, wh in usual_wh.items() if wh > 1), default=None)


def compare(outcome, reference):
    """How the last day fell short of the same day without faults, by invariant."""
    if outcome.is_locked_out:
        return {}
    date, broken = max(outcome.days), {}
    day, usual = outcome.days[date], reference.days[date]
    if (share := last_day_yield(outcome, reference)) is not None and share < LEAST_YIELD:
        broken["yield"] = f"{date}: {share:.1%} of the electricity of the same day without faults"
    if usual.has_pumped and not day.has_pumped:
        broken["pump"] = f"{date}: no water ran"
    if left := outcome.interlocks_at_end - usual.interlocks:
        broken["interlocks"] = f"{date}: {', '.join(sorted(left))} still active at midnight"
    return broken
