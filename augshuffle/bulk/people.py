"""Choosing one row for each person and window. Nothing here is ever given a value."""

import hashlib
import re
import secrets
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from augshuffle.crypto.rows import Integers

_SHARES = 16
"""People are sorted a share at a time, to spare memory."""
_WHOLE_FLOAT = re.compile(r"(?<=\d)\.0+$")


class Lottery:
    """Each of a person's rows in a window is as likely to win as any other.

    Keeping the first or the last row would depend on the value whenever a file is sorted by it.
    Only a salted hash of each id is held, in memory, and the salt dies with the run.
    """

    def __init__(self) -> None:
        self._salted = hashlib.blake2b(digest_size=8, salt=secrets.token_bytes(16))
        self._people, self._tickets = bytearray(), bytearray()

    def enter(self, users: Sequence[str], windows: Integers, counts: Integers) -> None:
        """A row that stands for `counts` events has that many chances."""
        for user, window in zip(users, windows.tolist(), strict=True):
            if user.endswith("0") and "." in user:  # pandas writes 17.0 in parts with a gap
                user = _WHOLE_FLOAT.sub("", user)
            person = self._salted.copy()
            person.update(f"{window} {user}".encode(errors="surrogatepass"))
            self._people += person.digest()
        bits = np.frombuffer(secrets.token_bytes(4 * len(users)), np.uint32)
        waits = -np.log((bits + 0.5) / 2**32)  # the shortest of these exponential waits wins
        waits = np.where(counts > 0, waits / np.maximum(counts, 1), np.inf)
        self._tickets += waits.astype(np.float32).tobytes()

    def winners(self) -> NDArray[np.bool_]:
        """For each row that was entered, in order, whether it is kept."""
        people = np.frombuffer(self._people, np.uint64)
        tickets = np.frombuffer(self._tickets, np.float32)
        shares = np.frombuffer(self._people, np.uint8)[::8] % _SHARES
        kept = np.zeros(len(people), np.bool_)
        for share in range(_SHARES):
            rows = np.flatnonzero((shares == share) & np.isfinite(tickets))
            rows = rows[np.argsort(tickets[rows])]
            kept[rows[np.unique(people[rows], return_index=True)[1]]] = True
        return kept
