"""The last test of a candidate, and the source of the bound on false strings.

If nobody sent a string, no count depends on its tag. So however the search came to guess that tag,
the guess is right with chance 2^−24. Limiting the wrong guesses then limits the chance of any.
"""

from collections.abc import Iterable

from augshuffle.decoding.string.walk import Candidate
from augshuffle.metrics.string import TAG_BYTES, String

WRONG_GUESSES = 1 << 13
FALSE_CHANCE = WRONG_GUESSES / 256**TAG_BYTES
"""The most that the chance can be that a search finds any string that nobody sent."""


class TagCheck:
    """One for each answer, so that all its passes share the limit."""

    def __init__(self) -> None:
        self._wrong: set[tuple[bytes, bytes, bytes]] = set()

    @property
    def guesses_left(self) -> int:
        return WRONG_GUESSES - len(self._wrong)

    def confirm(self, kind: String, candidates: Iterable[Candidate], guesses: int) -> list[bytes]:
        """The spellings with the right tag, until `guesses` more have had a wrong one."""
        stop_at = max(0, self.guesses_left - guesses)
        confirmed: dict[bytes, bytes] = {}
        for _, tag, spelling in candidates:
            if self.guesses_left <= stop_at:
                break
            if tag in confirmed:  # nearly always a misspelling; if not, a later pass finds it
                continue
            if kind.tag(spelling) == tag:
                confirmed[tag] = spelling
            else:
                self._wrong.add((kind.salt, tag, spelling))
        return list(confirmed.values())
