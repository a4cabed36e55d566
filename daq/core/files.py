"""Reading the text that users save, and writing files that are never half-written."""

import codecs
import fcntl
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from daq.core.errors import BadInputError, SunrigError


def read_text(path: Path, *, limit_mb: int, any_code_page: bool = False) -> str:
    """Decode a user's file as editors and spreadsheets save it, with Unix line ends.

    The bytes do not show which code page was used, so allow one only where just ASCII matters.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(limit_mb * 2**20 + 1)
    except OSError as error:
        raise BadInputError(f"{path}: {error.strerror}. Check the path.") from None
    if len(raw) > limit_mb * 2**20:
        raise BadInputError(f"{path}: larger than {limit_mb} MB. Is it the right file?")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", errors="replace")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError as error:
            if not any_code_page:
                line = raw.count(b"\n", 0, error.start) + 1
                raise BadInputError(f"{path}:{line}: not UTF-8. Save the file as UTF-8.") from None
            text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise BadInputError(f"{path}: not a text file. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def locked(descriptor: int, if_busy: str) -> Iterator[None]:
    """Lock an open file or folder, and close it at the end. The lock ends with the process too."""
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise SunrigError(if_busy) from None
        yield
    finally:
        os.close(descriptor)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a temporary file, which replaces `path` in one step that survives a power cut.

    If the block fails, `path` stays as it was.
    """
    draft = path.with_name(f".{path.name}.{threading.get_native_id()}")
    try:
        yield draft
        with draft.open("rb") as file:
            if path.exists():
                draft.chmod(path.stat().st_mode)
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)
