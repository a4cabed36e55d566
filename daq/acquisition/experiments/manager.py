"""Take up the experiment that the store holds, and save its trials there."""

import sqlite3
import threading
from collections import deque
from contextlib import closing, suppress

from daq.acquisition.experiments.runner import ALARM, Runner
from daq.acquisition.iv_tracer import IvTracer
from daq.acquisition.recorder import Recorder
from daq.config.columns import EXPERIMENT_STEP, columns
from daq.config.plan_loader import misfits
from daq.cooling.controller import Controller
from daq.core.errors import SunrigError
from daq.core.iv_curve import Curve
from daq.core.now import Now
from daq.core.reading import Reading
from daq.service.service import Service
from daq.store.database import transaction
from daq.store.experiments import Experiment, running_experiment, save_trials

_STORE_ERRORS = (OSError, sqlite3.Error, ValueError, SunrigError)


class MisfitError(SunrigError):
    """The plan was checked against another rig file."""


class ExperimentManager:
    def __init__(
        self, service: Service, recorder: Recorder, controller: Controller, tracer: IvTracer | None
    ) -> None:
        self._service = service
        self._recorder = recorder
        self._controller = controller
        self._tracer = tracer
        self._runner: Runner | None = None
        self._unsaved: deque[Experiment] = deque()
        self._saving = threading.Lock()
        self._has_saver = False
        service.commands.handlers["experiment"] = self._look_in_store
        service.shared_state.publish("experiment", None)
        try:
            self._look_in_store()
        except MisfitError as error:
            service.events.raise_alarm(ALARM, f"{error} Or run `sunrig experiment stop`.")
        except SunrigError:
            pass  # the recorder raises the alarm for a failing store

    def after_scan(self, tick: Now, readings: dict[str, Reading], curve: Curve | None) -> None:
        """Adds the step's label to the readings."""
        if self._runner is None:
            return
        experiment = self._runner.experiment
        if experiment.state == "finished":
            self._service.events.log("experiment", f"{experiment.name} has finished")
            self._end()
            return
        done = len(experiment.trials)
        readings[EXPERIMENT_STEP] = Reading(float(self._runner.after_scan(tick, readings, curve)))
        if len(experiment.trials) > done:
            self._unsaved.append(experiment)
            if not self._has_saver:
                self._has_saver = True
                self._service.clock.spawn("trials", self._keep_saving)

    def save(self) -> None:
        """Write what the disk will take, and keep the rest for next time."""
        with self._saving, suppress(*_STORE_ERRORS):
            if unsaved := list(self._unsaved.copy()):
                with closing(self._service.store.connect()) as db, transaction(db):
                    for experiment in unsaved:
                        save_trials(db, experiment, list(experiment.trials))
                for _ in unsaved:
                    self._unsaved.popleft()

    def _keep_saving(self) -> None:
        """On a task of its own, so that no state of the disk can hold up the pump."""
        while not self._service.stopping:
            self.save()
            self._service.clock.sleep(min(self._service.rig.store.commit, 10))

    def _look_in_store(self) -> str:
        service = self._service
        try:
            with closing(service.store.connect_to_read()) as db:
                found = running_experiment(db)
        except _STORE_ERRORS as error:
            raise SunrigError(f"Cannot read {service.store.path}: {error}.") from None
        if self._runner:
            own = self._runner.experiment
            # A store that has replaced a damaged one gives out the same numbers again.
            if found and (found.id, found.name, found.plan) == (own.id, own.name, own.plan):
                return ""
            service.events.log("experiment", f"{own.name} was stopped")
            self._end()
        service.shared_state.publish("experiment", None)
        service.events.clear_alarm(ALARM)
        if found:
            self._begin(found)
        return ""

    def _begin(self, experiment: Experiment) -> None:
        service, plan = self._service, experiment.plan
        if problem := next(misfits(plan, service.rig), None):
            cause = f"{'.'.join(problem.key)}: {problem.text}"
            raise MisfitError(f"{experiment.name} does not fit the rig that is running. {cause}.")
        self._runner = Runner(service, experiment, self._controller, self._tracer)
        self._recorder.set_columns(columns(service.rig) | {EXPERIMENT_STEP: ""})
        labels = ", ".join(f"{plan.label_of(name)} is {name}" for name in plan.steps)
        progress = f"at trial {len(experiment.trials) + 1} of {plan.total}"
        service.events.log("experiment", f"{experiment.name} is {progress}; step {labels}")

    def _end(self) -> None:
        if self._runner:
            self._runner.let_go()
        self._runner = None
        self._recorder.set_columns(columns(self._service.rig))
