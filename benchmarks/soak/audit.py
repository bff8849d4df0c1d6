"""Holding what a task's life left behind against the soak's own record.

Batches are read with fastavro and opened with `cryptography`, and not with augshuffle's readers.
"""

import hashlib
import io
import json
from collections import Counter
from collections.abc import Iterator

import fastavro
import numpy as np
from cryptography.hazmat.primitives import hpke
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey
from life import ITEMS, Life
from record import Tally
from stores import Bucket, Folder

from augshuffle.times import window_label

_SUITE = hpke.Suite(hpke.KEM.X25519, hpke.KDF.HKDF_SHA256, hpke.AEAD.AES_128_GCM)

Violations = Iterator[tuple[str, str]]


class Audit:
    def __init__(self, life: Life, store: Folder | Bucket, tally: Tally) -> None:
        self._life, self._store, self._figures = life, store, tally.figures
        folder = f"{life.site}/batches"
        names = (name for name in store.names(folder) if "/." not in name)
        self._published = {name: store.read(f"{folder}/{name}") for name in names}

    def violations(self, shown_late: dict[int, int]) -> Violations:
        yield from self._versions()
        for start in sorted(self._life.record.acknowledged):
            label = window_label(start)
            for check, how in self._window(start, shown_late.get(start, 0)):
                yield check, f"{label}: {how}"
        for folder in ("reports", f"state/{self._life.task.label}/runs"):
            names = self._store.names(f"{self._life.site}/{folder}")
            if left := [name for name in names if name != ".augshuffle-serve"]:
                yield "left behind", f"{folder} still has {left}"

    def _versions(self) -> Violations:
        """Whatever was on its way into BATCHES, at any moment, must be what is there in the end."""
        final = {(name, hashlib.sha256(data).hexdigest()) for name, data in self._published.items()}
        for name, _ in sorted(self._life.record.offered - final):
            yield "two versions", f"{name} was written with bytes that are not in the final batch"
        for name, _ in sorted(final - self._life.record.offered):
            yield "unwatched", f"{name} was stored in a way that the soak does not watch"

    def _window(self, start: int, shown_late: int) -> Violations:
        place = f"{self._life.task.label}/{window_label(start)}"
        if f"{place}/manifest.json" not in self._published:
            yield "lost", "it was never released"
            return
        manifest = json.loads(self._published[f"{place}/manifest.json"])
        shards = (self._published[f"{place}/{shard['name']}"] for shard in manifest["shards"])
        batch = Counter(
            record["ciphertext"] for data in shards for record in fastavro.reader(io.BytesIO(data))
        )
        if max(batch.values()) > 1:
            yield "doubled", "the batch has a ciphertext twice"

        counted = late = 0
        for ciphertexts, items, in_time in self._life.record.acknowledged[start]:
            if sorted(self._open(ciphertexts, start)) != sorted(items):
                yield "wrong values", "the stored reports do not open to the values given"
            absent = sum(ciphertext not in batch for ciphertext in ciphertexts)
            if absent and in_time:
                yield "lost", f"{absent} reports that came in time are not in the batch"
            counted, late = counted + len(ciphertexts) - absent, late + absent
        if manifest["reports"] != counted:
            yield "wrong n", f"n is {manifest['reports']}, and {counted} of ours are in the batch"
        if shown_late != late:
            yield "late", f"{late} reports are not in the batch, and status shows {shown_late} late"

        result = self._store.read(f"{self._life.site}/results/{place}/counts.npz")
        opened = np.bincount(self._open(list(batch), start), minlength=len(ITEMS))
        if np.load(io.BytesIO(result))["counts"].ravel().tolist() != opened.tolist():
            yield "wrong result", "the collector's counts are not those of the batch"
        self._figures.update({"windows": 1, "reports counted once": counted, "reports late": late})

    def _open(self, ciphertexts: list[bytes], start: int) -> list[int]:
        key = X25519PrivateKey.from_private_bytes(self._life.key.raw)
        info = b"augshuffle/1" + self._life.task.id + start.to_bytes(8)
        return [int.from_bytes(_SUITE.decrypt(one, key, info=info)) for one in ciphertexts]
