"""The folders, the disk and the store."""

import os
import shutil
import sqlite3
import stat
from collections.abc import Iterator
from pathlib import Path

from daq.config.rig import Rig
from daq.core.errors import SunrigError
from daq.store.database import Store, is_corruption
from daq.store.schema import MIGRATIONS
from sunrig.commissioning.doctor.finding import Finding

_JOIN_GROUP = "Join group sunrig and log in again, or use sudo."


def check_storage(rig: Rig, data_dir: Path, runtime_dir: Path) -> Iterator[Finding]:
    yield _check_folder("runtime folder", runtime_dir)
    yield (folder := _check_folder("data folder", data_dir))
    yield _check_disk(data_dir, rig.store.warn_free_mb)
    if folder.outcome == "ok":
        yield _check_store(Store(data_dir))


def _nearest_existing(path: Path) -> Path:
    return next(filter(os.path.exists, (path, *path.absolute().parents)))


def _check_folder(check: str, folder: Path) -> Finding:
    existing = _nearest_existing(folder)
    if not existing.is_dir():
        return Finding(check, "failed", f"{existing} is a file. Choose another folder.")
    if os.statvfs(existing).f_flag & os.ST_RDONLY:
        return Finding(check, "failed", f"{existing} is on a read-only disk. Check the card.")
    if not os.access(existing, os.W_OK | os.X_OK):
        return Finding(check, "failed", f"No right to write in {existing}. {_JOIN_GROUP}")
    return Finding(check, "ok", f"{folder} can be written.")


def _check_disk(data_dir: Path, least_mb: int) -> Finding:
    free_mb = shutil.disk_usage(_nearest_existing(data_dir)).free // 2**20
    if free_mb < least_mb:
        fix = "Free some, or shorten store.keep_scans."
        return Finding("disk", "failed", f"{free_mb} MB is free, under {least_mb} MB. {fix}")
    return Finding("disk", "ok", f"{free_mb} MB is free.")


def _check_store(store: Store) -> Finding:
    path = store.path
    if not path.exists():
        return Finding("store", "ok", "There is none yet; `sunrig acquire` will make it.")
    # In a shared folder a reader may own SQLite's side files, which take the store's mode.
    if path.parent.stat().st_mode & stat.S_ISGID and not path.stat().st_mode & stat.S_IWGRP:
        cause = f"Its group cannot write {path}, so a reader could shut the daemons out."
        return Finding("store", "failed", f"{cause} Run `sudo chmod g+w {path}*`.")
    if not os.access(path, os.R_OK | os.W_OK):
        return Finding("store", "failed", f"No right to write {path}. {_JOIN_GROUP}")
    try:
        version = store.version()
    except SunrigError as refusal:
        return Finding("store", "failed", str(refusal))
    except sqlite3.Error as error:
        fix = "`sunrig acquire` will set it aside. " * is_corruption(error) + "Check the card."
        return Finding("store", "failed", f"{path}: {error}. {fix}")
    if version < len(MIGRATIONS):
        return Finding("store", "ok", f"Format {version}, to be migrated on first use.")
    return Finding("store", "ok", f"Format {version}.")
