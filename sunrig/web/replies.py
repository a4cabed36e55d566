"""Reading requests and writing replies, as every route does it."""

from typing import TypeVar
from zoneinfo import ZoneInfo

import msgspec
from bottle import request, response

from daq.core.errors import BadInputError, SunrigError
from sunrig.workspace.times import parse_time

DAY_MS = 86_400_000
Shape = TypeVar("Shape", bound="Body")


class RefusedError(SunrigError):
    """With an HTTP status of its own."""

    def __init__(self, status: int, why: str, retry_after_s: int | None = None) -> None:
        super().__init__(why)
        self.status = status
        self.retry_after_s = retry_after_s


class Body(msgspec.Struct, forbid_unknown_fields=True):
    """What a POST may hold."""


def body(shape: type[Shape]) -> Shape:
    try:
        return msgspec.json.decode(request.body.read() or b"{}", type=shape)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise BadInputError(f"The request's JSON does not fit: {error}.") from None


def parameters(name: str) -> list[str]:
    """Bottle hands over a query's UTF-8 as Latin-1."""
    return [raw.encode("latin-1").decode(errors="replace") for raw in request.query.getall(name)]


def parameter(name: str) -> str | None:
    return next(iter(parameters(name)), None)


def period_ms(zone: ZoneInfo, longest_days: int) -> tuple[int, int]:
    start_ms, end_ms = (time_ms(name, zone) for name in ("from", "to"))
    if not 0 < end_ms - start_ms <= longest_days * DAY_MS:
        raise BadInputError(f"`to` must be later than `from`, by at most {longest_days} days.")
    return start_ms, end_ms


def time_ms(name: str, zone: ZoneInfo) -> int:
    if not (text := parameter(name)):
        raise BadInputError(f"Add `{name}`, as in {name}=2026-03-20T14:30.")
    return round(parse_time(text, zone, name).timestamp() * 1000)


def as_json(document: object) -> bytes:
    response.content_type = "application/json"
    return msgspec.json.encode(document)


def failure(error: Exception) -> bytes:
    response.status = 400 if isinstance(error, BadInputError) else 409
    if isinstance(error, RefusedError):
        response.status = error.status
        if error.status == 401:
            response.set_header("WWW-Authenticate", "Bearer")
        if error.retry_after_s:
            response.set_header("Retry-After", str(error.retry_after_s))
    return as_json({"error": str(error)})
