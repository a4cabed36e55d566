"""Hand a plan to a simulated rig, and read back what came of it."""

from contextlib import closing

from daq.config.plan import load_plan
from daq.store.experiments import add_experiment, read_experiments
from tests.support.rigs import CSPVT

PLANS = CSPVT.parents[1] / "plans"
QUICK = 'min_irradiance = 400\nsettle = "1min"\nmeasure = "1min"\nmax_drift_k = 20\n'


def begin(run, plan):
    """`plan` is the text of one, or a built-in one's name."""
    path = PLANS / f"{plan}.toml" if "\n" not in plan else run.store.path.with_name("plan.toml")
    if "\n" in plan:
        path.write_text(plan)
    with closing(run.store.connect()) as db:
        add_experiment(db, path.stem, load_plan(path, run.rig))
    return run


def outcome(run):
    with run.store.reading() as db:
        return read_experiments(db)[-1]


def follow(run, look, every_s=30):
    """A function that will give what `look` returned during a trial."""
    seen, world, time = [], run.world, run.simulation.time

    def keep_looking():
        while True:
            time.sleep(every_s)
            seen.append(((world.epoch + time.now_s) * 1000, look()))

    time.spawn(keep_looking)
    return lambda trial: [value for at_ms, value in seen if trial.start_ms <= at_ms < trial.end_ms]
