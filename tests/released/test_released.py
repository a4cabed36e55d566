"""What a release stored, and the names that it offered, keep working."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from daq.config.loader import load_rig_text
from daq.store.schema import MIGRATIONS
from tests.released.snapshot import surface

HERE = Path(__file__).parent
STORES = sorted(path.parent for path in HERE.glob("format-*/*/sunrig.db"))


def schema_of(db):
    statements = db.execute("SELECT sql FROM sqlite_master WHERE sql NOT NULL")
    return sorted(" ".join(sql.split()) for (sql,) in statements)


@pytest.mark.parametrize("stored", STORES, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_released_store_opens_whole(sunrig, tmp_path, stored):
    shutil.copytree(stored, tmp_path / "sunrig-data")
    for view, lines in json.loads((stored / "views.json").read_text()).items():
        assert sunrig(*view.split()).stdout.splitlines() == lines, view
    (day,) = json.loads(sunrig("report", "--json").stdout)["days"]
    assert day["collectors"]["test"]["electric_wh"] > 10
    with closing(sqlite3.connect(tmp_path / "sunrig-data/sunrig.db")) as db:
        for (text,) in db.execute("SELECT rig_file FROM setups"):
            assert load_rig_text(text, stored, ()).rig.collectors


def test_the_present_format_has_a_released_store_with_a_row_in_every_table():
    path = HERE / f"format-{len(MIGRATIONS)}/logged/sunrig.db"
    with (
        closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as released,
        closing(sqlite3.connect(":memory:")) as new,
    ):
        for statement in (statement for migration in MIGRATIONS for statement in migration):
            new.execute(statement)
        assert schema_of(new) == schema_of(released), "append a migration; never edit one"
        for (table,) in new.execute("SELECT name FROM sqlite_master WHERE type = 'table'"):
            assert released.execute(f"SELECT 1 FROM {table}").fetchone(), table


def each_of(names):
    """A command's line holds its options too."""
    parts = (name.split(" -") for name in names)
    return {(name, option) for name, *options in parts for option in ["", *options]}


def test_no_released_name_has_gone():
    present = surface()
    for path in HERE.glob("format-*/surface.json"):
        for kind, names in json.loads(path.read_text()).items():
            assert each_of(names) - each_of(present[kind]) == set(), kind
