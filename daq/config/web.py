"""The [web] table."""

from typing import Annotated

from msgspec import Meta, field

from daq.core.quantities import Section

_BYTE = r"(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
_IP = rf"^({_BYTE}(\.{_BYTE}){{3}}|[0-9a-fA-F]*:[0-9a-fA-F:]+)\Z"
_HOST = r"^[A-Za-z0-9][A-Za-z0-9.-]*\Z"
Address = Annotated[str, Meta(pattern=_IP, description='an IP address, such as "0.0.0.0"')]
HostName = Annotated[str, Meta(pattern=_HOST, description='a host name alone, such as "rig.lan"')]


class Web(Section, frozen=True):
    address: Address = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 8080  # 0 picks any free port
    names: list[HostName] = field(default_factory=list)  # the rig's host names in a proxy or a VPN
