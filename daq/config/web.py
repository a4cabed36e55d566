"""The [web] table."""

from typing import Annotated

from msgspec import Meta, field

from daq.config.quantities import Section

_AN_ADDRESS = 'an IP address, such as "127.0.0.1" or "0.0.0.0"'
_A_NAME = 'a host name alone, such as "rig.example.org"'
Address = Annotated[
    str,
    Meta(pattern=r"^(\d{1,3}(\.\d{1,3}){3}|[0-9a-fA-F]*:[0-9a-fA-F:]+)\Z", description=_AN_ADDRESS),
]
HostName = Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9.-]*\Z", description=_A_NAME)]


class Web(Section, frozen=True):
    address: Address = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 8080  # 0 takes any that is free
    names: list[HostName] = field(default_factory=list)  # by which a proxy or a VPN knows the rig
