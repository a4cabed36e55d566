"""Numbers as people and loggers write them, and the marks that stand for none."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sunrig.importing.table import Bools, Floats

MISSING_WORDS = (
    "", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "null", "none", "nil", "missing", "inf", "+inf",
    "-inf", "infinity", "-infinity", "-", "--", "---", "–", "—", "?", ".",
)  # fmt: skip
_MISSING_NUMBERS = (-999, -999.9, -6999, -7999, -9999, -9999.9, -9999.99, -99999, -2147483648)
_STATES = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[ ',.])\d{3}((?P=mark)\d{3})*([.,]\d+)?", re.ASCII
)
_ACCOUNTANTS_MINUS = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)  # 1,234: thousands, or decimals


def tidy(text: str) -> str:
    """Without the differences that nobody means: case, full-width signs, spaces at the ends."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip().lower()


def parse_number(text: str, decimal: str = ".") -> float | None:
    """NaN for a missing-value mark, and None for other text."""
    text = tidy(text)
    if text in MISSING_WORDS:
        return math.nan
    if negative := _ACCOUNTANTS_MINUS.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    if (grouped := _GROUPED.fullmatch(text)) and not (_EITHER.fullmatch(text) and decimal in text):
        if (grouped[3] or "").startswith(grouped["mark"]):
            return None
        text = text.replace(grouped["mark"], "")
    return float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else _STATES.get(text)


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark of most of the numbers that leave no doubt. ValueError if none settles a comma."""
    votes, doubtful = {".": 0, ",": 0}, ""
    for text in map(tidy, cells):
        marks = [sign for sign in text if sign in votes]
        if not marks or marks.count(marks[-1]) > 1 or parse_number(text) is None:
            continue
        if not _EITHER.fullmatch(text):
            votes[marks[-1]] += 1
        elif marks == [","]:
            doubtful = text
    if doubtful and not any(votes.values()):
        raise ValueError(f"the comma in {doubtful} may mark thousands or decimals")
    return "," if votes[","] > votes["."] else "."


def to_floats(cells: Any, decimal: str, unit: str = "") -> tuple[Floats, Bools]:
    """A pandas column's values, and where it holds text that is no number. Its unit may follow."""
    if cells.dtype.kind in "fiu":
        values = cells.to_numpy(dtype=float, copy=True)
        garbled = np.zeros(len(values), bool)
    else:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        texts = (tidy(str(cell)) for cell in distinct.tolist())
        bare = (t.removesuffix(tidy(unit)) if t[:1] in "-0123456789" else t for t in texts)
        parsed = [parse_number(text, decimal) for text in bare]
        values = np.array(parsed, dtype=float)[codes]
        garbled = np.array([number is None for number in parsed], dtype=bool)[codes]
    suspects = np.flatnonzero((values <= max(_MISSING_NUMBERS)) | (values >= 1e100))
    marks = np.isin(values[suspects], _MISSING_NUMBERS) | (np.abs(values[suspects]) >= 1e100)
    values[suspects[marks]] = np.nan
    return values, garbled


def rounded(values: Floats) -> Floats:
    """As daq.reading.rounded: seven significant digits, and no negative zero."""
    with np.errstate(all="ignore"):
        digits = 6 - np.floor(np.log10(np.abs(values)))
        scale = 10 ** np.clip(np.nan_to_num(digits), 0, 22)
        return np.asarray(np.round(values * scale) / scale + 0.0)
