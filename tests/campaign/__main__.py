"""`python -m tests.campaign [RUN...]` runs the fault campaign that docs/safety.md describes."""

import gc
import hashlib
import os
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from fnmatch import fnmatch

import click
import msgspec

from daq.core.files import write_whole
from tests.campaign.case import ROOT
from tests.campaign.outcome import Outcome
from tests.campaign.plan import short_campaign, whole_campaign
from tests.campaign.running import run
from tests.campaign.summary import breaches, describe_failure, summarise

RESULTS = ROOT / ".campaign"
_SOURCES = ("daq", "tracker", "firmware_sim", "sunrig", "examples", "tests/campaign")


@click.command()
@click.argument("names", nargs=-1, metavar="[RUN]...")
@click.option("--short", is_flag=True, help="Run the 50 days that CI runs.")
@click.option("--keep-older", is_flag=True, help="Keep the runs that passed with other code.")
@click.option("--list", "only_list", is_flag=True, help="Print each run's command, and exit.")
@click.option("--jobs", type=click.IntRange(1), default=os.cpu_count(), help="Runs at a time.")
def main(names, short, keep_older, only_list, jobs):
    """Run what has not yet passed with this code. A RUN may be a pattern, such as 'cspvt-*'."""
    cases = short_campaign() if short else whole_campaign()
    if names:
        cases = _chosen(names, cases)
    if only_list:
        for case in cases:
            click.echo(f"{case.name}: {case.command()}")
        return
    source = _source_hash()
    outcomes = _saved(cases, None if keep_older else source)
    waiting = [case for case in cases if case.name not in outcomes or breaches(case, outcomes)]
    click.echo(f"{len(cases) - len(waiting)} of {len(cases)} runs have passed already.")
    for done, (case, outcome) in enumerate(_run_all(waiting, source, jobs), 1):
        outcomes[case.name] = outcome
        write_whole(RESULTS / f"{case.name}.json", msgspec.json.encode(outcome))
        broken = ", ".join(breaches(case, outcomes))
        click.echo(f"{done}/{len(waiting)} {case.name}, {outcome.cpu_s:.0f} s {broken}".rstrip())
    failed = [(case, broken) for case in cases if (broken := breaches(case, outcomes))]
    for failure in failed:
        click.echo(f"\n{describe_failure(*failure)}")
    click.echo(f"\n{summarise(cases, outcomes, source)}")
    sys.exit(bool(failed))


def _chosen(patterns, cases):
    """With the references that they need."""
    names = set()
    for pattern in patterns:
        if not (matching := [case for case in cases if fnmatch(case.name, pattern)]):
            raise click.UsageError(f"There is no run {pattern}. See --list.")
        names |= {name for case in matching for name in (case.name, case.reference)}
    return [case for case in cases if case.name in names]


def _source_hash():
    digest = hashlib.sha256()
    for path in sorted(path for folder in _SOURCES for path in (ROOT / folder).rglob("*")):
        if path.suffix in (".py", ".toml"):
            digest.update(f"{path.relative_to(ROOT)}\0".encode() + path.read_bytes())
    return digest.hexdigest()[:12]


def _saved(cases, source):
    outcomes = {}
    for case in cases:
        with suppress(OSError, msgspec.DecodeError):
            content = (RESULTS / f"{case.name}.json").read_bytes()
            outcome = msgspec.json.decode(content, type=Outcome)
            if outcome.case == repr(case) and source in (None, outcome.source):
                outcomes[case.name] = outcome
    return outcomes


def _run_all(cases, source, jobs):
    """The longest go first, so that no core is idle at the end."""
    RESULTS.mkdir(exist_ok=True)
    longest_first = sorted(cases, key=lambda case: -case.days * (1 + 60 / case.interval_s))
    pool = ProcessPoolExecutor(jobs, initializer=_spare_the_collector)
    try:
        running = {pool.submit(run, case, source): case for case in longest_first}
        for future in as_completed(running):
            yield running[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _spare_the_collector():
    gc.freeze()  # or it would walk all of pandas again and again
    gc.set_threshold(50_000)


if __name__ == "__main__":
    main()
