"""Packed values come back exactly, through our reader and through plain SQL."""

import json
import re
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.store.database import Store
from daq.store.scans import pack, unpack
from daq.store.schema import SEGMENT_SPAN
from sunrig.importing.batch import Batch

values = st.none() | st.floats(allow_nan=False, allow_infinity=False)


@pytest.fixture(scope="module")
def store_with(tmp_path_factory):
    """Gives a real store whose only scan has the values."""
    with closing(Store(tmp_path_factory.mktemp("store")).connect()) as db:
        db.execute("INSERT INTO segments VALUES (1, 1, 86400000, 1, '', 0, NULL)")

        def holding(scan):
            db.execute("REPLACE INTO scans VALUES (?, ?, NULL)", (SEGMENT_SPAN + 5000, pack(scan)))
            return db

        yield holding


def test_the_bytes_are_as_the_manual_describes_them():
    assert pack([837.9, -2.5, None, 1e-7, 10.0]).hex() == "837d9cb2d5cac1eb7c10d0"
    assert pack([0.5]).hex() == "0d5f"


@given(st.lists(values, min_size=1))
def test_no_digit_is_lost(store_with, scan):
    assert unpack(pack(scan), len(scan)) == scan
    db = store_with(scan)
    assert json.loads(db.execute("SELECT data FROM scans_as_json").fetchone()[0]) == scan


@given(st.lists(st.tuples(values, values, values), min_size=1))
def test_an_import_packs_as_the_rig_does(scans):
    table = np.array(scans, dtype=float)
    batch = Batch(np.arange(len(scans)), table, np.zeros(table.shape, np.uint8))
    assert batch.encoded("abc")[0] == [pack(scan) for scan in scans]


def test_the_manuals_query_gives_a_value_with_its_time(store_with):
    manual = (Path(__file__).parents[3] / "docs/data.md").read_text()
    (query,) = re.findall(r"```sql\n(.*?)```", manual, re.DOTALL)
    db = store_with([-12.5, None])
    assert db.execute(query).fetchall() == [("1970-01-02 00:00:05", -12.5, None)]
