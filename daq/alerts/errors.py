"""Errors in delivering a message. Their texts never contain a secret."""

from daq.core.errors import SunrigError

TIMEOUT_S = 20


class DeliveryError(SunrigError):
    """The message was not delivered, and should be retried."""


class PartlyDeliveredError(DeliveryError):
    """Some recipients have the message, so a retry would send it to them twice."""


def connection_error(error: Exception, host: str) -> DeliveryError:
    """Quote only the operating system's text, since a library or server may repeat the secret."""
    if reason := getattr(error, "verify_message", None):
        cause = str(reason).replace(host, "its name").rstrip(".")
        return DeliveryError(f"Its certificate is refused ({cause}). Check it, and the clock.")
    if isinstance(error, TimeoutError):
        return DeliveryError("It did not answer in time. Check its address and the network.")
    if isinstance(error, OSError) and error.strerror and type(error).__module__ != "ssl":
        cause = error.strerror
        return DeliveryError(f"It cannot be reached ({cause}). Check its address and the network.")
    return DeliveryError(
        "It closed the connection, or uses another protocol. Check its port and its TLS setting."
    )
