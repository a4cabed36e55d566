"""Why a destination did not take a message, in words that hold no secret."""

from daq.core.errors import SunrigError

TIMEOUT_S = 20


class DeliveryError(SunrigError):
    """It is worth trying again."""


class PartlyDeliveredError(DeliveryError):
    """Some recipients have the message, and another try would give it to them twice."""


def unreachable(error: Exception, host: str) -> DeliveryError:
    """Only the system's own words are passed on: a library or a server may quote the secret."""
    if verdict := getattr(error, "verify_message", None):
        cause = str(verdict).replace(host, "its name").rstrip(".")
        return DeliveryError(f"Its certificate is refused ({cause}). Check it, and the clock.")
    if isinstance(error, TimeoutError):
        return DeliveryError("It did not answer in time. Check its address and the network.")
    if isinstance(error, OSError) and error.strerror and type(error).__module__ != "ssl":
        cause = error.strerror
        return DeliveryError(f"It cannot be reached ({cause}). Check its address and the network.")
    return DeliveryError(
        "It hung up, or spoke another protocol. Check its port, and its use of TLS."
    )
