"""The shuffler's state, which makes sure that each window is released once and no report is lost.

A run stages a window's shards under STATE. It then creates the window's ledger record, which lists
their hashes, unless a rival run has done so first. Only the shards in that record are published.

The catalog remembers what each report file held, so that a run notices files that have gone. The
holds decide from it which windows must wait. `status` and `prune` read the same two records.
"""
