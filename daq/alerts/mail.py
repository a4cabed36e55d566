"""Sends e-mail through the user's SMTP server."""

import base64
import smtplib
import ssl
from contextlib import closing, suppress
from email.charset import QP, Charset
from email.header import Header
from email.mime.nonmultipart import MIMENonMultipart
from email.utils import formatdate

from daq.alerts.message import (
    TIMEOUT_S,
    DeliveryError,
    Message,
    PartlyDeliveredError,
    connection_error,
)
from daq.config.alerts import Email

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_UTF_8 = Charset("utf-8")
_UTF_8.body_encoding = QP


class MailSender:
    def __init__(self, settings: Email, password: str) -> None:
        self._settings = settings
        self._password = password
        self._tls = None if settings.security == "none" else ssl.create_default_context()

    def send(self, message: Message) -> None:
        settings = self._settings
        try:
            with closing(self._connect()) as server:
                if settings.security == "starttls":
                    server.starttls(context=self._tls)
                if settings.username:
                    self._log_in(server)
                refused = server.send_message(self._compose(message), settings.sender, settings.to)
                with suppress(OSError):  # the message is delivered, even if QUIT fails
                    server.quit()
        except smtplib.SMTPAuthenticationError:
            raise DeliveryError("It refused the login. Check the username and password.") from None
        except smtplib.SMTPRecipientsRefused:
            raise DeliveryError("It refused every recipient. Check to, and the login.") from None
        except smtplib.SMTPResponseException as error:
            fix = "Check sender, security and the login."
            raise DeliveryError(f"It answered {error.smtp_code}. {fix}") from None
        except smtplib.SMTPNotSupportedError:
            raise DeliveryError("It offers no STARTTLS, or no login. Check security.") from None
        except (OSError, ValueError) as error:
            raise connection_error(error, settings.host) from None
        if refused:
            raise PartlyDeliveredError(f"It refused {', '.join(refused)}. Check to.")

    def _connect(self) -> smtplib.SMTP:
        host, security = self._settings.host, self._settings.security
        port = self._settings.port or _PORTS[security]
        if security == "tls":
            return smtplib.SMTP_SSL(host, port, timeout=TIMEOUT_S, context=self._tls)
        return smtplib.SMTP(host, port, timeout=TIMEOUT_S)

    def _log_in(self, server: smtplib.SMTP) -> None:
        login = f"\0{self._settings.username}\0{self._password}"
        if login.isascii():
            server.login(self._settings.username, self._password)
            return
        # smtplib can send only ASCII, though AUTH PLAIN takes UTF-8.
        server.ehlo_or_helo_if_needed()
        code, reply = server.docmd("AUTH", f"PLAIN {base64.b64encode(login.encode()).decode()}")
        if code // 100 != 2:
            raise smtplib.SMTPAuthenticationError(code, reply)

    def _compose(self, message: Message) -> MIMENonMultipart:
        # EmailMessage would decode a name that looks like RFC 2047, line breaks and all.
        mail, title = MIMENonMultipart("text", "plain"), message.title
        is_plain = title.isascii() and "=?" not in title
        mail["Subject"] = (
            title if is_plain else Header(title, "utf-8", header_name="Subject").encode()
        )
        mail["From"] = self._settings.sender
        mail["To"] = ", ".join(self._settings.to)
        mail["Date"] = formatdate(usegmt=True)
        mail["Message-ID"] = f"<{message.id}@{self._settings.sender.partition('@')[2]}>"
        mail["Auto-Submitted"] = "auto-generated"
        mail.set_payload(message.text, _UTF_8)
        return mail
