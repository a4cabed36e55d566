"""Parses numbers as people and loggers write them, and the markers of missing values."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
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
_ACCOUNTING_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)  # 1,234: thousands, or decimals
_HUNDREDS = re.compile(r"(?!999)[1-9]\d\d", re.ASCII)  # 999 may stand for a gap


def normalised(text: str) -> str:
    """Remove differences of case, full-width characters and spaces at the ends."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip().lower()


def parse_number(text: str, decimal: str = ".") -> float | None:
    """NaN for a missing-value mark, and None for other text.

    `decimal` settles 1,234. If it holds both marks or neither, each is a decimal mark.
    """
    text = normalised(text)
    if text in MISSING_WORDS:
        return math.nan
    if negative := _ACCOUNTING_NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    is_decimal = AMBIGUOUS.fullmatch(text) and text[-4] in (decimal or ".,")
    if (grouped := _GROUPED.fullmatch(text)) and not is_decimal:
        if (grouped[3] or "").startswith(grouped["mark"]):
            return None
        text = text.replace(grouped["mark"], "")
    return float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else _STATES.get(text)


def decimal_mark(rows: Sequence[Sequence[str]], separator: str) -> str:
    """Find the decimal mark of these rows, or "". Raise ValueError if a comma is ambiguous."""
    columns = [set(map(normalised, cells)) for cells in zip(*rows, strict=True)]
    if certain := _unambiguous_marks(text for column in columns for text in column):
        return max(".,", key=certain.count)
    if separator != "," and any(_marks_thousands(column, ".") for column in columns):
        return ","
    if any(_marks_thousands(column, ",") for column in columns):
        return "."
    commas = sorted(t for column in columns for t in column if AMBIGUOUS.fullmatch(t) and "," in t)
    if commas and separator != ";":  # semicolons are what spreadsheets use with a decimal comma
        raise ValueError(f"the comma in {commas[0]} may mark thousands or decimals")
    return ""


def _unambiguous_marks(texts: Iterable[str]) -> str:
    """Return the decimal mark of each number that can be read in only one way."""
    certain = ""
    for text in texts:
        marks = [sign for sign in text if sign in ".,"]
        is_single = marks and marks.count(marks[-1]) == 1 and not AMBIGUOUS.fullmatch(text)
        if is_single and text not in MISSING_WORDS and parse_number(text) is not None:
            certain += marks[-1]
    return certain


def _marks_thousands(column: Collection[str], mark: str) -> bool:
    """Detect a thousands separator, as in a column where 998 is followed by 1,012."""
    is_ambiguous = any(mark in text and AMBIGUOUS.fullmatch(text) for text in column)
    return is_ambiguous and any(map(_HUNDREDS.fullmatch, column))


def _parse_column(texts: list[str], decimal: str) -> list[float | None]:
    """A column may have been pasted from elsewhere, so its own decimal marks count too."""
    if any(map(AMBIGUOUS.fullmatch, texts)):
        decimal = "".join({*decimal, *_unambiguous_marks(texts)})
        if not decimal and _marks_thousands(texts, ","):
            decimal = "."
    parsed = [parse_number(text, decimal) for text in texts]
    if any(n and n != 1 and math.isfinite(n) for n in parsed):  # then "off" is text, not 0
        return [None if text in _STATES else n for text, n in zip(texts, parsed, strict=True)]
    return parsed


def to_floats(cells: Any, decimal: str, unit: str = "") -> tuple[Floats, Bools]:
    """Return a pandas column's values, and which cells are not numbers. A unit may follow each."""
    if cells.dtype.kind in "fiu":
        values = cells.to_numpy(dtype=float, copy=True)
        garbled = np.zeros(len(values), bool)
    else:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        texts = (normalised(str(cell)) for cell in distinct.tolist())
        bare = (t.removesuffix(normalised(unit)) if t[:1] in "-0123456789" else t for t in texts)
        parsed = _parse_column(list(bare), decimal)
        values = np.array(parsed, dtype=float)[codes]
        garbled = np.array([number is None for number in parsed], dtype=bool)[codes]
    suspects = np.flatnonzero((values <= max(_MISSING_NUMBERS)) | (values >= 1e100))
    marks = np.isin(values[suspects], _MISSING_NUMBERS) | (np.abs(values[suspects]) >= 1e100)
    values[suspects[marks]] = np.nan
    return values, garbled


def rounded(values: Floats) -> Floats:
    """As daq.core.reading.rounded: seven significant digits, and no negative zero."""
    with np.errstate(all="ignore"):
        digits = 6 - np.floor(np.log10(np.abs(values)))
        scale = 10 ** np.clip(np.nan_to_num(digits), 0, 22)
        return np.asarray(np.round(values * scale) / scale + 0.0)
