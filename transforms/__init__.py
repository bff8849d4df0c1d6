"""The protocol as Beam transforms.

    reports | WindowReports(task) | AugmentedShuffle(task, run_key) | Collect(task, key_path)

Each window's shards are (ε, δ)-differentially private, provided that the collector is only ever
shown one run's shards of it. These transforms cannot see to that; `augshuffle.pipelines` does, with
its ledger.
"""

from augshuffle.host_logging import host_logging_unchanged

with host_logging_unchanged():
    import apache_beam  # noqa: F401

from augshuffle.crypto.prf import RunKey
from augshuffle.decoding.histogram import Histogram
from augshuffle.transforms.augmented_shuffle import AugmentedShuffle
from augshuffle.transforms.blocks import Block, PlacedBlock, Shard
from augshuffle.transforms.collect import Collect
from augshuffle.transforms.dummies import AddDummies
from augshuffle.transforms.read import ReadReports
from augshuffle.transforms.sample import DeduplicateAndSample, Sampled
from augshuffle.transforms.shuffle import Shuffle
from augshuffle.transforms.window import WindowReports

__all__ = [
    "AddDummies",
    "AugmentedShuffle",
    "Block",
    "Collect",
    "DeduplicateAndSample",
    "Histogram",
    "PlacedBlock",
    "ReadReports",
    "RunKey",
    "Sampled",
    "Shard",
    "Shuffle",
    "WindowReports",
]
