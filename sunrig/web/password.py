"""The page's password, of which only a salted hash is kept."""

import hashlib
import hmac
import secrets
import unicodedata
from pathlib import Path

from daq.core.errors import BadInputError, SunrigError
from daq.core.files import write_whole

_SHORTEST, _LONGEST = 8, 200
# PBKDF2 rather than scrypt, which needs more memory than the rest of this process.
_SCHEME, _ROUNDS = "pbkdf2-sha256", 600_000


class Password:
    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / "web-password"

    @property
    def stored(self) -> str:
        """Empty if there is none."""
        try:
            return self.path.read_text(errors="replace").strip()
        except FileNotFoundError:
            return ""

    def set(self, word: str) -> None:
        if not (_SHORTEST <= len(word) <= _LONGEST and word.isprintable()) or "\ufffd" in word:
            raise BadInputError(
                f"Use a password of {_SHORTEST} to {_LONGEST} printable characters."
            )
        salt = secrets.token_hex(16)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        write_secret(self.path, f"{_SCHEME}${_ROUNDS}${salt}${_hash(word, salt, _ROUNDS)}")

    def matches(self, word: str) -> bool:
        try:
            _, rounds, salt, wanted = self.stored.split("$")
            return hmac.compare_digest(_hash(word, salt, int(rounds)).encode(), wanted.encode())
        except (ValueError, OverflowError):
            raise SunrigError(f"{self.path} is damaged. Run `sunrig passwd`.") from None


def write_secret(path: Path, text: str) -> None:
    """For the owner and the folder's group, who can command the daemons anyway."""
    if not path.exists():
        path.touch()
        path.chmod(0o640)
    write_whole(path, f"{text}\n".encode())  # it takes the mode of the file that it replaces


def _hash(word: str, salt: str, rounds: int) -> str:
    # Phones and terminals compose accents differently.
    plain = unicodedata.normalize("NFKC", word).encode()
    return hashlib.pbkdf2_hmac("sha256", plain, salt.encode(), rounds).hex()
