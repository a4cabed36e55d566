"""Packed values come back exactly, through our reader and through plain SQL."""

import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from daq.store.packing import pack, unpack
from daq.store.schema import MIGRATIONS, SEGMENT_SPAN
from sunrig.importing.batch import Batch

values = st.none() | st.floats(allow_nan=False, allow_infinity=False)


def store_with(scan):
    db = sqlite3.connect(":memory:")
    for statement in (statement for migration in MIGRATIONS for statement in migration):
        db.execute(statement)
    db.execute("INSERT INTO segments VALUES (1, 1, 86400000, 1, '', 0, NULL)")
    db.execute("INSERT INTO scans VALUES (?, ?, NULL)", (SEGMENT_SPAN + 5000, pack(scan)))
    return closing(db)


def test_the_bytes_are_as_the_manual_describes_them():
    assert pack([837.9, -2.5, None, 1e-7, 10.0]).hex() == "837d9cb2d5cac1eb7c10d0"
    assert pack([0.5]).hex() == "0d5f"


@given(st.lists(values, min_size=1))
def test_no_digit_is_lost(scan):
    assert unpack(pack(scan)) == scan
    with store_with(scan) as db:
        assert json.loads(db.execute("SELECT data FROM scans_as_json").fetchone()[0]) == scan


@given(st.lists(st.tuples(values, values, values), min_size=1))
def test_an_import_packs_as_the_rig_does(scans):
    table = np.array(scans, dtype=float)
    batch = Batch(np.arange(len(scans)), table, np.zeros(table.shape, np.uint8))
    assert batch.encoded("abc")[0] == [pack(scan) for scan in scans]


def test_the_manuals_query_gives_a_value_with_its_time():
    manual = (Path(__file__).parents[2] / "docs/data.md").read_text()
    (query,) = re.findall(r"```sql\n(.*?)```", manual, re.DOTALL)
    with store_with([-12.5, None]) as db:
        assert db.execute(query).fetchall() == [("1970-01-02 00:00:05", -12.5, None)]
