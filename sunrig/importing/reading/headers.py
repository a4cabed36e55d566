"""What a column's header says: its name, its unit, its statistic, and perhaps a standard name."""

import re
import unicodedata
from collections.abc import Sequence

from daq.core.errors import BadInputError
from sunrig.importing.reading.numbers import tidy
from sunrig.importing.table import Column, Statistic
from sunrig.importing.units import conversion, find_unit, is_stated

STATISTICS: dict[str, Statistic] = {
    "smp": "spot", "avg": "mean", "mean": "mean", "wvc": "mean", "tot": "total",
    "max": "other", "min": "other", "std": "other", "smm": "other", "tmx": "other", "tmn": "other",
}  # fmt: skip
# By squeezed name. Each is a name that loggers and weather services give to one thing only.
_USUAL_NAMES = {
    "ghi": "slrw|slrkw|global|globalpsp|globalhoriz(ontal)?(irradiance)?|swin|swdown",
    "dni": "direct|directnip|directnormal(irradiance)?",
    "dhi": "diffuse|diffusepsp|diffusehoriz(ontal)?(irradiance)?",
    "poa_global": "poa|gpoa|gti|poairradiance|planeofarray(irradiance)?",
    "temp_air": "airt[cf]|ta|tair|tamb|(air|ambient|drybulb)temp(erature)?|temperature2m",
    "wind_speed": "ws|wspd|windspeed",
    "wind_direction": "wdir|winddir|winddird1wvt",
}
_UNIT_IN_BRACKETS = re.compile(r"(.*\S)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")
_HOBO = re.compile(r"(.+), ([^,]+?) \(LGR S/N.*\)")  # Temp, °F (LGR S/N: 1023, SEN S/N: 1023)
_STATISTIC_AT_THE_END = re.compile(rf"(.+)[_ ]({'|'.join(STATISTICS)})", re.IGNORECASE)
_IMPLIED_UNITS = {"slrkw": "kW/m²", "airtf": "°F"}


def squeezed(text: str) -> str:
    """Letters and digits alone, so that case and spacing make no difference."""
    return re.sub(r"[\W_]|â", "", tidy(text))


def read_column(number: int, header: str, unit: str = "", processing: str = "") -> Column:
    below = _UNIT_IN_BRACKETS.fullmatch(unit)
    if below and find_unit(below[2] or below[3] or ""):  # "Current (mA)" under a merged "Test"
        header, unit = f"{header} {unit}", ""
    name = header = " ".join(header.split())
    unit = unit.strip("()[] ") if is_stated(unit) and unit != "RN" else ""  # a record number
    bracketed = _UNIT_IN_BRACKETS.fullmatch(re.sub("[\uff01-\uff5e]", _narrow, header))
    if hobo := _HOBO.fullmatch(header):
        name, unit = hobo.groups()
    # Campbell numbers the elements of an array as Temp(1).
    elif bracketed and not (inside := bracketed[2] or bracketed[3] or "").isdigit():
        name, unit = bracketed[1], unit or inside.strip()
    ending = _STATISTIC_AT_THE_END.fullmatch(name)
    statistic = STATISTICS.get(processing.lower()) or (ending and STATISTICS[ending[2].lower()])
    if ending and STATISTICS[ending[2].lower()] == "other":  # a wind vector's deviation is WVc too
        statistic = "other"
    return Column(number, header, name, unit, statistic or None)


def _narrow(wide: re.Match[str]) -> str:
    return unicodedata.normalize("NFKC", wide[0])


def readings_of(column: Column) -> list[tuple[str, str]]:
    """Each squeezed name that the column may go by, with the unit that goes with it."""
    found = [(squeezed(column.name), column.unit)]
    if column.statistic in ("other", "total"):
        return found
    ending = _STATISTIC_AT_THE_END.fullmatch(column.name)
    stem = ending[1] if ending else column.name
    found.append((squeezed(stem), column.unit or _IMPLIED_UNITS.get(squeezed(stem), "")))
    for start in (match.start() for match in re.finditer(r"[ _,/.(\[]|(?<=[Tt]emp)F$", stem)):
        unit = re.sub(r"^[ _,/.]+(in )?", "", stem[start:]).strip("()[].").replace("_", "/")
        if unit.lower() == "ms":  # Campbell's way to write m/s
            unit = "m/s"
        # Probe A is as likely as amperes, and T_f is a fluid's temperature.
        if find_unit(unit) and unit.lower() not in ("a", "o") and stem.lower() != "t_f":
            found.append((squeezed(stem[:start]), column.unit or unit))
    return found


def unit_for(column: Column, wanted: str) -> str:
    """The stated one, or else one at the end of its name that would do, as in Current_mA."""
    fitting = (unit for _, unit in readings_of(column) if unit and conversion(unit, wanted))
    return column.unit or next(fitting, "")


def usual_meaning(name: str) -> str | None:
    """The standard name of a squeezed logger's name."""
    return next((role for role, names in _USUAL_NAMES.items() if re.fullmatch(names, name)), None)


def find_column(source: str, columns: Sequence[Column], file: str) -> Column | None:
    """By its header, its bare name or its number. The closer spelling wins."""
    wanted, bare = squeezed(source), squeezed(read_column(0, source).name)
    for matches in (
        [c for c in columns if source.strip() in (c.header, c.name)],
        [c for c in columns if source.strip() == str(c.number)],
        [
            c
            for c in columns
            if wanted and wanted in (squeezed(c.header), squeezed(c.name + c.unit))
        ],
        [c for c in columns if bare and bare == squeezed(c.name)],
    ):
        if len(matches) > 1:
            numbers = " and ".join(str(column.number) for column in matches)
            fix = f"Give its number, as in --map {matches[0].number}=CHANNEL."
            raise BadInputError(f"{file}: {source!r} names columns {numbers}. {fix}")
        if matches:
            return matches[0]
    return None
