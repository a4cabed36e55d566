"""The dashboard's password. Only a salted hash is saved."""

import hashlib
import hmac
import secrets
import unicodedata
from pathlib import Path

from daq.core.errors import BadInputError, SunrigError
from daq.core.files import write_whole

_MIN_LENGTH, _MAX_LENGTH = 8, 200
# PBKDF2 rather than scrypt, which needs more memory than the rest of this process.
_SCHEME, _ROUNDS = "pbkdf2-sha256", 600_000


class Password:
    """The password file in the data folder."""

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / "web-password"

    @property
    def stored(self) -> str:
        """The saved hash, or an empty string if no password is set."""
        try:
            return self.path.read_text(errors="replace").strip()
        except FileNotFoundError:
            return ""

    def set(self, password: str) -> None:
        if (
            not (_MIN_LENGTH <= len(password) <= _MAX_LENGTH and password.isprintable())
            or "\ufffd" in password
        ):
            raise BadInputError(
                f"Use a password of {_MIN_LENGTH} to {_MAX_LENGTH} printable characters."
            )
        salt = secrets.token_hex(16)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        write_secret(self.path, f"{_SCHEME}${_ROUNDS}${salt}${_hash(password, salt, _ROUNDS)}")

    def matches(self, password: str) -> bool:
        try:
            _, rounds, salt, wanted = self.stored.split("$")
            return hmac.compare_digest(_hash(password, salt, int(rounds)).encode(), wanted.encode())
        except (ValueError, OverflowError):
            raise SunrigError(f"{self.path} is damaged. Run `sunrig passwd`.") from None


def write_secret(path: Path, text: str) -> None:
    """Readable by the owner and the folder's group, who can already command the daemons."""
    if not path.exists():
        path.touch()
        path.chmod(0o640)
    write_whole(path, f"{text}\n".encode())  # it takes the mode of the file that it replaces


def _hash(password: str, salt: str, rounds: int) -> str:
    # Phones and terminals compose accents differently.
    plain = unicodedata.normalize("NFKC", password).encode()
    return hashlib.pbkdf2_hmac("sha256", plain, salt.encode(), rounds).hex()
