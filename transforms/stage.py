"""Writing shards under STATE, out of the collector's sight."""

import hashlib
import secrets

from augshuffle.release.ledger import Ledger, StagedShard
from augshuffle.release.state import TaskState
from augshuffle.schemas.batches import encode_shard, shard_name
from augshuffle.transforms.blocks import Shard


def stage_shard(shard: Shard, state: TaskState, run_id: str) -> StagedShard:
    name, data = shard_name(shard.index), encode_shard(shard.ciphertexts)
    # Each attempt gets its own file, so a slow one cannot replace the bytes that the ledger pins.
    file = name.replace(".", f".{secrets.token_hex(8)}.")
    try:
        (state.staging(shard.window_start, run_id) / file).write(data)
    except FileNotFoundError:
        # A rival that has won the window deletes our folder. This shard is then never needed.
        if shard.window_start not in Ledger(state):
            raise
    return StagedShard(
        window_start=shard.window_start,
        reports=shard.reports,
        shard_count=shard.shard_count,
        name=name,
        records=len(shard.ciphertexts),
        sha256=hashlib.sha256(data).hexdigest(),
        file=file,
    )
