"""A Modbus RTU device's table: a list of registers, from the rig file or from a profile."""

from functools import cache
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import msgspec
from msgspec import Meta, field

from daq.core.quantities import Section, duration
from daq.hardware.device import Baud, Parity, SerialDevice

Address = Annotated[int, Meta(ge=0, le=0xFFFF, description="zero-based, as sent")]
_MOST_IN_A_REQUEST = 125
_PROFILES = Path(__file__).with_name("profiles")


class Requirement(Section, frozen=True):
    """The bounds that a signed 16-bit register keeps while the instrument is well."""

    address: Address
    min: int
    max: int


class Register(Section, frozen=True):
    address: Address
    function: Literal[3, 4] = 3
    type: Literal["u16", "s16", "u32", "s32", "f32"] = "u16"
    word_order: Literal["high-first", "low-first"] = "high-first"
    scale: float = 1
    decimals_at: Address | None = None
    require: list[Requirement] = field(default_factory=list)

    @property
    def addresses(self) -> range:
        return range(self.address, self.address + (2 if self.type.endswith("32") else 1))

    @property
    def span(self) -> range:
        """What must come in one reply: the value, with its scale and status of that moment."""
        needed = [*self.addresses, *(requirement.address for requirement in self.require)]
        needed += [] if self.decimals_at is None else [self.decimals_at]
        return range(min(needed), max(needed) + 1)


class Block(Section, frozen=True):
    """Registers that the instrument will give in one reply."""

    address: Address
    count: Annotated[int, Meta(ge=1, le=_MOST_IN_A_REQUEST)]


class Request(NamedTuple):
    function: int
    span: range


class Profile(Section, frozen=True, forbid_unknown_fields=True):
    baud: Baud = 19200  # with even parity, the default of the Modbus standard
    parity: Parity = "E"
    registers: dict[str, Register] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)


@cache
def profiles() -> dict[str, Profile]:
    return {
        path.stem: msgspec.toml.decode(path.read_bytes(), type=Profile)
        for path in sorted(_PROFILES.glob("*.toml"))
    }


def profile_named(name: str) -> Profile:
    return profiles().get(name, Profile())


class Modbus(SerialDevice, frozen=True, kw_only=True, tag="modbus"):
    shares_port = True

    profile: str = ""
    address: Annotated[int, Meta(ge=1, le=247)] = 1
    timeout: Annotated[float, duration(0.05, 2)] = 0.2
    registers: dict[str, Register] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)

    @property
    def all_registers(self) -> dict[str, Register]:
        return profile_named(self.profile).registers | self.registers

    @property
    def default_input(self) -> str:
        return next(iter(self.all_registers), "")

    def request_for(self, register: Register) -> Request:
        span = register.span
        for block in (*self.blocks, *profile_named(self.profile).blocks):
            whole = range(block.address, block.address + block.count)
            if span[0] in whole and span[-1] in whole:
                return Request(register.function, whole)
        return Request(register.function, span)

    def input_problem(self, name: str) -> str | None:
        known = self.all_registers
        return None if not name or name in known else f"must be one of {', '.join(known)}"

    def problems(self) -> dict[str, str]:
        choice = f"choose from {', '.join(profiles())}"
        if self.profile and self.profile not in profiles():
            return {"profile": f"unknown profile {self.profile!r}; {choice}"}
        if not self.all_registers:
            return {"profile": f"missing; {choice}, or list the device's registers"}
        for name, register in self.registers.items():
            span = self.request_for(register).span
            if len(span) > _MOST_IN_A_REQUEST or span[-1] > 0xFFFF:
                fix = f"keep its addresses within {_MOST_IN_A_REQUEST} of each other, up to 65535"
                return {"registers": f"one request cannot fetch {name}; {fix}"}
            if not register.scale:
                return {"registers": f"{name} has a scale of zero; remove it or correct it"}
        return {}

    def read_time_s(self, channels: int) -> float:
        requests = {self.request_for(register) for register in self.all_registers.values()}
        longest = sorted((len(request.span) for request in requests), reverse=True)[:channels]
        # The reply's delay, and two frames with the silences around them.
        return sum(0.05 + (24 + 2 * count) * 11 / self.baud for count in longest)

    def claims(self) -> dict[str, str]:
        return {"address": f"Modbus address {self.address} on {self.port}"}
