"""`sunrig tracker`."""

import click

from sunrig.commands.tracker import align, motion, planning


@click.group(
    commands=[
        planning.plan, motion.home, motion.goto, motion.jog, motion.stow, motion.stop,
        motion.resume, motion.zero, align.align, planning.compare,
    ]
)  # fmt: skip
def tracker() -> None:
    """Plan, move, align and compare the sun tracker."""
