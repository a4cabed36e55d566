"""The store's format. docs/data.md describes it for users.

A store's version is the number of migrations that it has had. To change the format, append one;
never edit one that has been released.
"""

APPLICATION_ID = 0x53524947  # "SRIG"

# A scan's key is its segment's id times this, plus the milliseconds since the segment began.
# Keys therefore never repeat whatever the clock does, and need no index.
SEGMENT_SPAN = 10**12
# The time of a segment's last scan, or infinity while it is open.
SEGMENT_END_MS = "ifnull(start_ms + length_ms, 1e999)"

MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        """CREATE TABLE setups (
            id INTEGER PRIMARY KEY,
            source TEXT NOT NULL,
            version TEXT NOT NULL,
            rig_file TEXT NOT NULL,
            settings TEXT NOT NULL,
            columns TEXT NOT NULL
        )""",
        """CREATE TABLE segments (
            id INTEGER PRIMARY KEY,
            setup INTEGER NOT NULL REFERENCES setups,
            start_ms INTEGER NOT NULL,
            trusted INTEGER NOT NULL,
            boot TEXT NOT NULL,
            uptime_ms INTEGER NOT NULL,
            length_ms INTEGER
        )""",
        "CREATE INDEX untrusted_segments ON segments (boot) WHERE NOT trusted",
        f"CREATE INDEX segments_by_end ON segments ({SEGMENT_END_MS})",
        "CREATE TABLE scans (key INTEGER PRIMARY KEY, data BLOB NOT NULL, flags TEXT)",
        # For users of other SQLite tools. It undoes daq.store.scans.
        f"""CREATE VIEW scans_as_json AS SELECT
            start_ms + key % {SEGMENT_SPAN} AS time_ms,
            setup,
            '[' || replace(replace(replace(replace(
                rtrim(hex(data), 'F'), 'C', ','), 'D', '.'), 'B', '-'), 'A', 'null'
            ) || ']' AS data,
            flags
        FROM scans JOIN segments ON id = key / {SEGMENT_SPAN}""",
        "CREATE TABLE records (key INTEGER PRIMARY KEY, data TEXT NOT NULL)",
        "CREATE TABLE hours (key INTEGER PRIMARY KEY, data TEXT NOT NULL)",
        "CREATE TABLE curves (key INTEGER PRIMARY KEY, data TEXT NOT NULL)",
        """CREATE TABLE corrections (
            id INTEGER PRIMARY KEY,
            channel TEXT NOT NULL,
            start_ms INTEGER NOT NULL,
            end_ms INTEGER NOT NULL,
            calibration TEXT NOT NULL
        )""",
        """CREATE TABLE experiments (
            id INTEGER PRIMARY KEY,
            name TEXT NOT NULL,
            plan TEXT NOT NULL,
            stopped INTEGER NOT NULL DEFAULT 0
        )""",
        """CREATE TABLE trials (
            experiment INTEGER NOT NULL REFERENCES experiments,
            number INTEGER NOT NULL,
            step TEXT NOT NULL,
            start_ms INTEGER NOT NULL,
            end_ms INTEGER NOT NULL,
            PRIMARY KEY (experiment, number)
        ) WITHOUT ROWID""",
        """CREATE TABLE events (
            key INTEGER PRIMARY KEY,
            time_ms INTEGER NOT NULL,
            trusted INTEGER NOT NULL,
            boot TEXT NOT NULL,
            uptime_ms INTEGER NOT NULL,
            daemon TEXT NOT NULL,
            level TEXT NOT NULL,
            kind TEXT NOT NULL,
            text TEXT NOT NULL
        )""",
        "CREATE INDEX untrusted_events ON events (boot) WHERE NOT trusted",
        "CREATE INDEX events_by_time ON events (time_ms)",
        """CREATE TABLE delivered (
            destination TEXT NOT NULL,
            kind TEXT NOT NULL,
            first INTEGER NOT NULL,
            last INTEGER NOT NULL,
            PRIMARY KEY (destination, kind, first)
        ) WITHOUT ROWID""",
        """CREATE TABLE set_aside (
            id INTEGER PRIMARY KEY,
            destination TEXT NOT NULL,
            line TEXT NOT NULL,
            reason TEXT NOT NULL
        )""",
    ),
)
