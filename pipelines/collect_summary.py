"""What `collect` tells the collector's operator."""

from dataclasses import dataclass, field

from augshuffle.release.summary import CountedWindow


@dataclass(frozen=True)
class CollectedWindow(CountedWindow):
    invalid: int


@dataclass
class CollectSummary:
    collected: list[CollectedWindow] = field(default_factory=list)
    collected_before: int = 0
    incomplete: list[str] = field(default_factory=list)
    """Batches that have no manifest yet."""
    problems: list[str] = field(default_factory=list)
    """Batches that are damaged. The run did all else that it could."""
    engines: list[str] = field(default_factory=list)
