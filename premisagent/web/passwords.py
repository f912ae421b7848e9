"""Check names and passwords against a file that `htpasswd -B` wrote."""

import hmac
import re
import secrets
import threading

import bcrypt

from premisagent.model.errors import UsageError, reason
from premisagent.model.text import decode

_LARGEST = 1 << 20
_HASH = re.compile(r"\$2[aby]\$(0[4-9]|1[0-7])\$[./A-Za-z0-9]{21}[.Oeu][./A-Za-z0-9]{31}")
_BYTES_HASHED = 72


class PasswordFile:
    """It is read for every request, so that someone who is taken out is out at once."""

    def __init__(self, path: str) -> None:
        self._path, self._key = path, secrets.token_bytes(32)
        self._accepted: set[bytes] = set()
        self._one_at_a_time = threading.Lock()
        self._read()

    def accepts(self, name: str, password: bytes) -> bool:
        """Raise UsageError if the file cannot be used."""
        hashes = self._read()
        # An unknown name takes as long as a wrong password.
        hashed = hashes.get(name) or next(iter(hashes.values()))
        proof = hmac.digest(self._key, hashed + password[:_BYTES_HASHED], "sha256")
        if name in hashes and proof in self._accepted:
            return True
        with self._one_at_a_time:  # so that guessing takes one core at most
            is_right = bcrypt.checkpw(password[:_BYTES_HASHED], hashed) and name in hashes
        if is_right:
            self._accepted.add(proof)
        return is_right

    def _read(self) -> dict[str, bytes]:
        cure = f"`htpasswd -B {self._path} NAME` writes a line"
        try:
            with open(self._path, "rb") as file:
                data = file.read(_LARGEST + 1)
            if len(data) > _LARGEST:
                raise UsageError(f"the password file {self._path} is over the limit of 1 MiB")
            lines = decode(data).split("\n")
        except (OSError, UnicodeDecodeError) as error:
            why = reason(error) if isinstance(error, OSError) else f"it is not {error.encoding}"
            raise UsageError(f"cannot read the password file {self._path}: {why}") from None
        hashes: dict[str, bytes] = {}
        for number, line in enumerate(map(str.strip, lines), 1):
            if not line or line.startswith("#"):
                continue
            name, _, hashed = line.partition(":")
            if not name or not _HASH.fullmatch(hashed):
                raise UsageError(f"{self._path}, line {number}: not NAME:BCRYPT-HASH; {cure}")
            if name in hashes:
                raise UsageError(f"{self._path}, line {number}: {name} is given twice")
            hashes[name] = hashed.encode()
        if not hashes:
            raise UsageError(f"the password file {self._path} names nobody; {cure}")
        return hashes
