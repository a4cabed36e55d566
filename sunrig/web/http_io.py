"""Request parsing and JSON replies, shared by all routes."""

from typing import TypeVar
from zoneinfo import ZoneInfo

import msgspec
from bottle import request, response

from daq.core.errors import BadInputError, SunrigError
from sunrig.workspace.times import DAY_MS, parse_time

BodyType = TypeVar("BodyType", bound="RequestBody")


class HttpStatusError(SunrigError):
    """An error that sets the reply's HTTP status."""

    def __init__(self, status: int, why: str, retry_after_s: int | None = None) -> None:
        super().__init__(why)
        self.status = status
        self.retry_after_s = retry_after_s


class RequestBody(msgspec.Struct, forbid_unknown_fields=True):
    """The base class of POST bodies. Unknown fields are refused."""


def read_body(body_type: type[BodyType]) -> BodyType:
    try:
        return msgspec.json.decode(request.body.read() or b"{}", type=body_type)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise BadInputError(f"The request's JSON is not valid: {error}.") from None


def parameters(name: str) -> list[str]:
    """All values of a query parameter. Bottle decodes their UTF-8 as Latin-1, so undo that."""
    return [raw.encode("latin-1").decode(errors="replace") for raw in request.query.getall(name)]


def parameter(name: str) -> str | None:
    return next(iter(parameters(name)), None)


def requested_period_ms(zone: ZoneInfo, max_days: int) -> tuple[int, int]:
    start_ms, end_ms = (_time_parameter_ms(name, zone) for name in ("from", "to"))
    if not 0 < end_ms - start_ms <= max_days * DAY_MS:
        raise BadInputError(f"`to` must be later than `from`, by at most {max_days} days.")
    return start_ms, end_ms


def _time_parameter_ms(name: str, zone: ZoneInfo) -> int:
    if not (text := parameter(name)):
        raise BadInputError(f"Add `{name}`, as in {name}=2026-03-20T14:30.")
    return round(parse_time(text, zone, name).timestamp() * 1000)


def json_reply(document: object) -> bytes:
    response.content_type = "application/json"
    return msgspec.json.encode(document)


def error_reply(error: Exception) -> bytes:
    response.status = 400 if isinstance(error, BadInputError) else 409
    if isinstance(error, HttpStatusError):
        response.status = error.status
        if error.status == 401:
            response.set_header("WWW-Authenticate", "Bearer")
        if error.retry_after_s:
            response.set_header("Retry-After", str(error.retry_after_s))
    return json_reply({"error": str(error)})
