"""The checksums that twins share."""

from functools import cache


def crc16(data: bytes, start: int) -> int:
    """Of Modbus, which starts at 0xFFFF, and of SDI-12, which starts at 0."""
    return _reflected_crc(data, start, _table(0xA001))


def crc8(data: bytes) -> int:
    """Of Maxim's 1-Wire devices."""
    return _reflected_crc(data, 0, _table(0x8C))


def _reflected_crc(data: bytes, crc: int, table: list[int]) -> int:
    for byte in data:
        crc = crc >> 8 ^ table[(crc ^ byte) & 0xFF]
    return crc


@cache
def _table(polynomial: int) -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [crc >> 1 ^ polynomial if crc & 1 else crc >> 1 for crc in table]
    return table
