"""What Maxim's temperature converters have in common on SPI."""

from collections.abc import Callable

from firmware_sim.twin import Surroundings

_WRITE = 0x80


class Registers(bytearray):
    """The first byte after chip select is an address, which then counts up and wraps."""

    address: int | None = None

    def transfer(self, data: bytes, write: Callable[[int, int], None]) -> bytes:
        reply = bytearray(len(data))
        for index, byte in enumerate(data):
            if self.address is None:
                self.address = byte
                continue
            register = self.address % len(self)
            if self.address & _WRITE:
                write(register, byte)
            else:
                reply[index] = self[register]
            self.address = self.address & _WRITE | (register + 1) % len(self)
        return bytes(reply)


def on_the_wire(around: Surroundings, reply: bytes) -> bytes:
    if around.is_unplugged:
        return b"\xff" * len(reply)
    return bytes(len(reply)) if around.fault("dead-chip") else reply
