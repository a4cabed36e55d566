"""A scan's values as packed decimal: the text of a JSON array, at two characters to a byte.

That halves their size, and loses no digit. In a hex dump, `c` is a comma, `d` a dot,
`b` a minus sign (below zero), `a` an absent value, and `f` fills the last byte.
"""

from binascii import hexlify
from collections.abc import Iterable, Sequence

import msgspec

COMMA = ord("c")
_TO_HEX = bytes.maketrans(b",.-n", b"cdba")
_FROM_HEX = bytes.maketrans(b"cdbf", b",.- ")
_decode = msgspec.json.Decoder(list[float | None]).decode


def as_hex(values: Sequence[float | None]) -> str:
    return msgspec.json.encode(values).translate(_TO_HEX, delete=b"[]ul+").decode()


def pack_hex(texts: Iterable[str]) -> list[bytearray]:
    """Return bytearrays, which sqlite3 binds faster than bytes."""
    return [bytearray.fromhex(text + "f" if len(text) % 2 else text) for text in texts]


def pack(values: Sequence[float | None]) -> bytes:
    return bytes(pack_hex([as_hex(values)])[0])


def unpack(data: bytes, count: int) -> list[float | None]:
    """A damaged row raises msgspec.DecodeError, as a damaged row of any other table does."""
    if not isinstance(data, bytes):
        raise msgspec.DecodeError("a scan's data is not a blob")
    values = _decode(b"[%b]" % hexlify(data).translate(_FROM_HEX).replace(b"a", b"null"))
    if len(values) != count:
        raise msgspec.DecodeError(f"a scan has {len(values)} values for {count} columns")
    return values
