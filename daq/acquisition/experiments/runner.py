"""Take an experiment from trial to trial. It only asks: protection and the operator come first."""

from datetime import datetime

from daq.acquisition.experiments.trial_run import LIGHT_MOVED, TOO_DARK, Attempt, Phase, Scene
from daq.acquisition.iv_tracer import IvTracer
from daq.config.plan import Step
from daq.cooling.controller import Controller
from daq.cooling.pump import Wish
from daq.core.iv_curve import Curve
from daq.core.now import Now
from daq.core.reading import Reading
from daq.service.messages import ExperimentState, Pointing, Position
from daq.service.service import Service
from daq.store.experiments import Experiment, Trial

ALARM = "experiment"
_SPOILT_BEFORE_ALARM = 12  # in a row, and not by the sky


class Runner:
    def __init__(
        self,
        service: Service,
        experiment: Experiment,
        controller: Controller,
        tracer: IvTracer | None,
    ) -> None:
        self._service = service
        self._controller = controller
        self._tracer = tracer
        self.experiment = experiment
        self._published: ExperimentState | None = None
        self._begin_trial()

    def after_scan(self, tick: Now, readings: dict[str, Reading], curve: Curve | None) -> int:
        """The label of the step that this scan has measured, or 0."""
        attempt, position = self._attempt, self._service.fresh_note("position", Position)
        before = attempt.phase
        is_moving = bool(self._pointing and position and position.moving)
        spoilt_by = attempt.advance(
            Scene(tick, readings, self._obstacle(position), is_moving, curve)
        )
        if spoilt_by:
            self._note_spoilt(spoilt_by, before)
        if self._tracer and attempt.phase == Phase.SWEEPING and before != Phase.SWEEPING:
            self._tracer.request_sweep()
        if attempt.phase == Phase.DONE:
            self._accept(tick)
        self._ask(tick.monotonic)
        self._publish()
        return self.experiment.plan.label_of(self._name) if attempt.phase == Phase.MEASURING else 0

    def let_go(self) -> None:
        self._controller.wish(Wish(), None)
        self._service.events.clear_alarm(ALARM)

    def _begin_trial(self) -> None:
        plan = self.experiment.plan
        self._name = plan.step_of(len(self.experiment.trials))
        step = plan.steps[self._name]
        self._attempt = Attempt(self._service.rig, plan, step)
        self._wish = Wish(step.pump_on, step.flow_l_h)
        self._pointing = self._pointing_for(step)
        self._spoilt = 0

    def _pointing_for(self, step: Step) -> Pointing | None:
        """Even if the step leaves the tracker alone, so as to learn when something takes it."""
        rig = self._service.rig
        if not (rig.tracker and rig.motors):
            return None
        mode = step.tracker_mode or rig.tracker.mode
        if mode == "manual" or not rig.collectors[self.experiment.plan.collector].tracked:
            return None
        return Pointing(mode, step.offset_deg, step.elevation_offset_deg)

    def _ask(self, now_s: float) -> None:
        # Between two trials the old step stands for a scan, so the tracker goes straight on.
        if self._attempt.wants_rig(now_s):
            self._controller.wish(self._wish, self._pointing)
        elif self._attempt.waits_for:
            self._controller.wish(Wish(), None)

    def _obstacle(self, position: Position | None) -> str | None:
        if self._pointing and position is None:
            return "the tracker is silent"
        if self._pointing and position and position.reason != self._pointing.reason:
            return f"the tracker is {position.reason}"
        return self._controller.obstacle_to(self._wish)

    def _note_spoilt(self, cause: str, phase: Phase) -> None:
        events, is_weather = self._service.events, cause in (TOO_DARK, LIGHT_MOVED)
        if phase != Phase.SETTLING or not is_weather:
            events.log("experiment", f"{self._name} will be redone: {cause}")
        self._spoilt += not is_weather
        if self._spoilt >= _SPOILT_BEFORE_ALARM:
            fix = "Change the rig, or run `sunrig experiment stop` and ease the plan."
            events.raise_alarm(ALARM, f"Step {self._name} keeps failing: {cause}. {fix}")

    def _accept(self, tick: Now) -> None:
        service, trials, total = self._service, self.experiment.trials, self.experiment.plan.total
        start_utc = self._attempt.start_utc
        trials.append(
            Trial(len(trials) + 1, self._name, round(start_utc * 1000), round(tick.utc * 1000))
        )
        start = datetime.fromtimestamp(start_utc, service.rig.site.zone)
        text = f"{self.experiment.name}, {len(trials)} of {total}: {self._name}, from {start:%X}"
        service.events.log("trial", text)
        service.events.clear_alarm(ALARM)
        self._begin_trial()

    def _publish(self) -> None:
        experiment, attempt = self.experiment, self._attempt
        step: str | None = self._name
        doing = str(attempt.phase)
        if experiment.state == "finished":
            step, doing = None, "finished"
        elif attempt.phase == Phase.WAITING and attempt.waits_for:
            doing += f": {attempt.waits_for}"
        state = ExperimentState(
            experiment.name, len(experiment.trials), experiment.plan.total, step, doing
        )
        if state != self._published:
            self._published = state
            self._service.shared_state.publish("experiment", state)
