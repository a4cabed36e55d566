"""The test plan of an experiment, and the order in which its steps are run."""

from typing import Annotated, Literal

from msgspec import Meta

from daq.core.quantities import Fraction, Positive, Section, duration

Offset = Annotated[float, Meta(ge=-90, le=90)]


class Step(Section, frozen=True):
    """One test condition. A setting that it omits keeps its value from the rig file."""

    flow_l_h: Positive | None = None
    cooling: bool | None = None
    tracker: Literal["sun", "hourly", "positions", "fixed"] | None = None
    offset_deg: Offset | None = None
    elevation_offset_deg: Offset | None = None
    iv: bool = False

    @property
    def pump_on(self) -> bool | None:
        return True if self.flow_l_h else self.cooling

    @property
    def tracker_mode(self) -> str | None:
        """None if the step does not move the tracker. An offset is from the sun by default."""
        has_offset = self.offset_deg is not None or self.elevation_offset_deg is not None
        return self.tracker or ("sun" if has_offset else None)

    @property
    def moves_tracker(self) -> bool:
        return self.tracker_mode is not None


class Plan(Section, frozen=True, kw_only=True):
    steps: dict[str, Step]
    repeats: Annotated[int, Meta(ge=1, le=100)] = 4
    collector: str = ""
    light: str = ""
    min_irradiance: Annotated[float, Meta(ge=10, le=1500)] = 700
    min_clearness: Fraction = 0
    light_band_w_m2: Positive = 50
    settle: Annotated[float, duration(0, 6 * 3600)] = 900
    measure: Annotated[float, duration(1, 6 * 3600)] = 600
    max_drift_k: Positive = 0.5

    @property
    def total(self) -> int:
        """The number of trials in the whole plan."""
        return self.repeats * len(self.steps)

    @property
    def moves_tracker(self) -> bool:
        return any(step.moves_tracker for step in self.steps.values())

    def step_of(self, trial: int) -> str:
        """Trials count from 0, and go ABC CBA, BCA ACB, CAB BAC.

        A round and its mirror image cancel any steady drift through the day. Each pair starts a
        step further on, so that the middle of the day is shared between the steps.
        """
        names = list(self.steps)
        round_number, place = divmod(trial, len(names))
        pair, is_mirrored = divmod(round_number, 2)
        return names[(pair + (-1 - place if is_mirrored else place)) % len(names)]

    def label_of(self, step: str) -> int:
        """Return the step's value in the experiment_step column."""
        return list(self.steps).index(step) + 1
