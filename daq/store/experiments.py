"""Experiments, which the command line adds, and accepted trials, which the daemon adds."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

import msgspec

from daq.config.plan import Plan


class Trial(NamedTuple):
    """One accepted test run of an experiment's step."""

    number: int  # from 1
    step: str
    start_ms: int  # of its first scan,
    end_ms: int  # and of the scan after its last


class Experiment(NamedTuple):
    id: int
    name: str
    plan: Plan
    stopped: bool
    trials: list[Trial]

    @property
    def state(self) -> str:
        if len(self.trials) >= self.plan.total:
            return "finished"
        return "stopped" if self.stopped else "running"


def read_experiments(db: sqlite3.Connection) -> list[Experiment]:
    """Return every experiment, oldest first."""
    query = "SELECT number, step, start_ms, end_ms FROM trials WHERE experiment = ? ORDER BY number"
    rows = db.execute("SELECT id, name, plan, stopped FROM experiments ORDER BY id").fetchall()
    return [
        Experiment(
            number,
            name,
            msgspec.json.decode(plan, type=Plan),
            bool(stopped),
            [Trial(*row) for row in db.execute(query, (number,))],
        )
        for number, name, plan, stopped in rows
    ]


def running_experiment(db: sqlite3.Connection) -> Experiment | None:
    return next((each for each in read_experiments(db) if each.state == "running"), None)


def add_experiment(db: sqlite3.Connection, name: str, plan: Plan) -> int:
    row = (name, msgspec.json.encode(plan).decode())
    insert = "INSERT INTO experiments (name, plan) VALUES (?, ?) RETURNING id"
    return int(db.execute(insert, row).fetchall()[0][0])


def stop_experiment(db: sqlite3.Connection, number: int) -> None:
    db.execute("UPDATE experiments SET stopped = 1 WHERE id = ?", (number,))


def save_trials(db: sqlite3.Connection, experiment: Experiment, trials: Iterable[Trial]) -> None:
    """Save the trials, and the experiment too in case a damaged store has been replaced."""
    row = (experiment.id, experiment.name, msgspec.json.encode(experiment.plan).decode())
    db.execute("INSERT OR IGNORE INTO experiments (id, name, plan) VALUES (?, ?, ?)", row)
    db.executemany(
        "INSERT OR IGNORE INTO trials VALUES (?, ?, ?, ?, ?)",
        ((experiment.id, *trial) for trial in trials),
    )
