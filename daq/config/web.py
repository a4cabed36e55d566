"""The [web] table."""

from typing import Annotated

from msgspec import Meta

from daq.config.quantities import Section


class Web(Section, frozen=True):
    port: Annotated[int, Meta(ge=0, le=65535)] = 8080
