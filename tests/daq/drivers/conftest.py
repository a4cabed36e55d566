from contextlib import ExitStack

import pytest

from tests.support.bench import Bench, rig_of


@pytest.fixture
def bench_of(tmp_path):
    """Builds a bench for some tables, with the vendors' libraries on its time."""
    with ExitStack() as stack:

        def build(tables, *settings):
            bench = Bench(*settings, rig=rig_of(tmp_path, tables))
            stack.enter_context(bench.patching_libraries())
            return bench

        yield build
