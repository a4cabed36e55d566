"""Keeps simulated and real readings in separate stores."""

import sqlite3

from daq.core.errors import BadInputError
from daq.store.database import Store


def refuse_other_source(store: Store, db: sqlite3.Connection, sources: set[str]) -> None:
    stored = {source for (source,) in db.execute("SELECT DISTINCT source FROM setups")}
    if "simulator" in stored | sources and len(stored | sources) > 1:
        theirs, ours = ("simulated", "real") if "simulator" in stored else ("real", "simulated")
        cause = f"holds {theirs} readings, and these are {ours} readings"
        raise BadInputError(f"{store.path}: {cause}. Choose other --data.")
