"""How jobs are run. It changes how fast they are, and never what they give."""

from collections.abc import Sequence
from dataclasses import dataclass

from augshuffle.crypto.engine import Engine


@dataclass(frozen=True)
class Execution:
    engine: Engine = "auto"
    """The encryption engine."""
    beam_args: Sequence[str] = ()
    """Beam's own options, such as `--runner`."""
