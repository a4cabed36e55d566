"""Opens the store: creates, migrates or refuses it, and quarantines a damaged one."""

import os
import sqlite3
from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from itertools import count
from pathlib import Path

import msgspec

from daq.core.errors import BadInputError
from daq.core.files import locked
from daq.store.schema import APPLICATION_ID, MIGRATIONS

FILE_NAME = "sunrig.db"
_BUSY_TIMEOUT_S = 10


def is_corruption(error: Exception) -> bool:
    """Whether an error means that the store is corrupt, rather than busy or unwritable."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    # SQLite does not check what a row holds. Python's error for invalid UTF-8 has no code.
    is_bad_row = isinstance(error, msgspec.DecodeError | ValueError) or "not decode" in str(error)
    return is_bad_row or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def transaction(db: sqlite3.Connection) -> sqlite3.Connection:
    """Begin a write transaction. Use it in `with`, which commits it or rolls it back."""
    db.execute("BEGIN IMMEDIATE")
    return db


class Store:
    """The database file in a data folder."""

    connection_class = sqlite3.Connection

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir.absolute() / FILE_NAME

    def connect(self) -> sqlite3.Connection:
        """Connect for writing. The store is created or migrated if necessary."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if not self.path.exists():
            self.path.touch()  # SQLite would leave out the group's right to write
        version = self.version()
        db = self._open("rwc")
        try:
            # FULL syncs at each commit, which is what bounds the loss in a power cut.
            db.execute("PRAGMA synchronous = FULL")
            db.execute("PRAGMA journal_size_limit = 4000000")
            # Both reduce SD card wear: fewer copies from the log, and no zeros over deleted scans.
            db.execute("PRAGMA wal_autocheckpoint = 3000")
            db.execute("PRAGMA secure_delete = OFF")
            if version < len(MIGRATIONS):
                _migrate(db)
        except BaseException:
            db.close()
            raise
        return db

    def require(self) -> None:
        """Raise unless a usable store is here, so that none is made in a mistyped folder."""
        if not self.path.exists():
            fix = "Point --data at a folder that sunrig has logged to."
            raise BadInputError(f"{self.path.parent}: there is no store here. {fix}")
        if self.version() < len(MIGRATIONS):
            self.connect().close()

    def reading(self) -> AbstractContextManager[sqlite3.Connection]:
        """Connect read-only. In WAL mode, readers and the writer never wait for each other."""
        self.require()
        return closing(self._open("ro"))

    def claim(self) -> AbstractContextManager[None]:
        """Lock the data folder, so that only one process records scans."""
        folder = self.path.parent
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = os.open(folder, os.O_RDONLY)
        except OSError as error:
            raise BadInputError(
                f"{folder}: {error.strerror}. Choose another --data folder."
            ) from None
        return locked(lock, f"{folder}: sunrig is already logging here. Stop it first.")

    def inode(self) -> int | None:
        try:
            return self.path.stat().st_ino
        except FileNotFoundError:
            return None

    def free_mb(self) -> float:
        disk = os.statvfs(self.path.parent)
        return disk.f_bavail * disk.f_frsize / 2**20

    def quarantine(self) -> Path:
        """Quarantine a damaged store: rename it and its log, so that a new one can begin."""
        names = (self.path.with_name(f"damaged-{number}.db") for number in count(1))
        new_path = next(path for path in names if not path.exists())
        for suffix in ("-wal", "-shm", ""):
            if (part := Path(f"{self.path}{suffix}")).exists():
                part.rename(f"{new_path}{suffix}")
        return new_path

    def _open(self, mode: str) -> sqlite3.Connection:
        return sqlite3.connect(
            f"{self.path.as_uri()}?mode={mode}",
            uri=True,
            factory=self.connection_class,
            timeout=_BUSY_TIMEOUT_S,
            isolation_level=None,
            check_same_thread=False,
        )

    def version(self) -> int:
        """Return the format version. Nothing is written, so a refused store stays untouched."""
        with closing(self._open("ro")) as db:
            version, owner, tables = db.execute(
                "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_master)"
                " FROM pragma_user_version, pragma_application_id"
            ).fetchone()
        if owner != APPLICATION_ID and (owner or tables):
            raise BadInputError(
                f"{self.path}: another program's database. Choose another --data folder."
            )
        if version > len(MIGRATIONS):
            cause = (
                f"written by a newer sunrig (format {version}; this one knows {len(MIGRATIONS)})"
            )
            raise BadInputError(
                f"{self.path}: {cause}. Upgrade sunrig, or choose another --data folder."
            )
        return int(version)


class ReconnectingConnection:
    """A daemon's connection for writing, which reconnects if the store's file is replaced."""

    def __init__(self, store: Store, prepare: Callable[[sqlite3.Connection], None] | None = None):
        self._store = store
        self._prepare = prepare
        self._db: sqlite3.Connection | None = None
        self._inode: int | None = None

    def get(self) -> sqlite3.Connection:
        if self._db is None or self._inode != self._store.inode():
            self.close()  # it would go on writing to a file that was removed or quarantined
            inode = self._store.inode()  # first, in case it is replaced as we connect
            db = self._store.connect()
            if self._prepare:
                self._prepare(db)
            self._db, self._inode = db, inode or self._store.inode()
        return self._db

    def close(self) -> None:
        if self._db:
            self._db.close()
        self._db = None


def _migrate(db: sqlite3.Connection) -> None:
    # Small pages suit small, frequent commits: the log holds whole pages.
    db.execute("PRAGMA page_size = 512")
    db.execute("PRAGMA journal_mode = WAL")
    with transaction(db):
        # Another daemon may have migrated it since the version was read.
        (version,) = db.execute("PRAGMA user_version").fetchone()
        for migration in MIGRATIONS[version:]:
            for statement in migration:
                db.execute(statement)
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
