"""The collector's key pair, and the file that holds its secret half."""

from dataclasses import dataclass, field
from typing import NoReturn, Self

import tomli_w

from augshuffle.crypto.suites import PLAINTEXT_BYTES, suite_named
from augshuffle.errors import InputError, reading
from augshuffle.storage import Access, Where, locate
from augshuffle.toml_text import read_toml

_KEY_FORMAT = 1


@dataclass(frozen=True)
class PublicKey:
    suite: str
    raw: bytes

    def __post_init__(self) -> None:
        suite = suite_named(self.suite)
        try:
            # Some keys, such as X25519's low-order points, fail only when used.
            suite.sealer(self.raw, b"")(bytes(PLAINTEXT_BYTES))
        except ValueError:
            raise InputError(f"The public key is not a usable {self.suite} key.") from None

    @property
    def ciphertext_bytes(self) -> int:
        return suite_named(self.suite).ciphertext_bytes


@dataclass(frozen=True)
class CollectorKey:
    """The secret key. It opens any report, so only the collector may hold it."""

    suite: str
    raw: bytes = field(repr=False)

    @classmethod
    def generate(cls, suite: str = "x25519") -> Self:
        return cls(suite, suite_named(suite).generate_secret_key())

    @classmethod
    def load(cls, where: Where) -> Self:
        location = locate(where)
        with reading("key file", location):
            fields = read_toml(location.read(), _KEY_FORMAT, secret=True)
            if "secret_key" not in fields:
                raise InputError("It holds no secret key.", "Give the collector.key from init.")
            suite = suite_named(fields.take("suite", str))
            digits = fields.take("secret_key", str)
            fields.refuse_unknown()
            try:
                suite.public_key(bytes.fromhex(digits))
            except (ValueError, TypeError):
                raise InputError(f"It does not hold a valid {suite.name} key.") from None
            return cls(suite.name, bytes.fromhex(digits))

    def save(self, where: Where) -> None:
        """Writes the key for its owner's eyes only, and never over another file."""
        document = {"format": _KEY_FORMAT, "suite": self.suite, "secret_key": self.raw.hex()}
        if not locate(where).create(tomli_w.dumps(document).encode(), access=Access.OWNER):
            raise InputError(f"{where} already exists, and a key is never overwritten.")

    @property
    def public_key(self) -> PublicKey:
        return PublicKey(self.suite, suite_named(self.suite).public_key(self.raw))

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "A CollectorKey is never pickled, which keeps it out of job graphs. "
            "Give workers its path or URL."
        )
