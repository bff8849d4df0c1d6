"""The protocol as one would first write it: an element for each report, and `cryptography`.

    python plain_beam.py TASK KEY REPORTS OUT

It is for timing only, and is NOT private: Reshuffle is no shuffle. It does less than the product:
one process start and not two, and no validation, deduplication, ledger or batch files.
"""

import secrets
import sys
from collections.abc import Iterator
from pathlib import Path

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from cryptography.hazmat.primitives import hpke
from cryptography.hazmat.primitives.asymmetric import x25519

from augshuffle import CollectorKey, Task
from augshuffle.cores import cores
from augshuffle.crypto.prf import Prf, RandomWords


def suite() -> "hpke.Suite":  # in quotes, as Beam cannot pickle the class
    return hpke.Suite(hpke.KEM.X25519, hpke.KDF.HKDF_SHA256, hpke.AEAD.AES_128_GCM)


def dummies(item: int, task: Task) -> Iterator[bytes]:
    key, scheme = x25519.X25519PublicKey.from_public_bytes(task.public_key.raw), suite()
    [count] = task.privacy.dummies.sample(RandomWords(Prf(secrets.token_bytes(32)), range(1)))
    for _ in range(count):
        yield scheme.encrypt(item.to_bytes(4), key, info=task.info(task.window.start))


class Open(beam.DoFn):
    def __init__(self, secret_key: bytes, info: bytes) -> None:
        self._secret_key, self._info = secret_key, info

    def setup(self) -> None:
        self._key = x25519.X25519PrivateKey.from_private_bytes(self._secret_key)
        self._suite = suite()

    def process(self, ciphertext: bytes) -> Iterator[int]:
        yield int.from_bytes(self._suite.decrypt(ciphertext, self._key, info=self._info))


def main(task_path: str, key_path: str, reports: str, out: str) -> None:
    task, key = Task.load(task_path), CollectorKey.load(key_path)
    mean = task.privacy.dummies.mean
    options = PipelineOptions(
        [], direct_num_workers=cores(), direct_running_mode="multi_processing"
    )
    with beam.Pipeline(FnApiRunner(), options) as pipeline:
        real = (
            pipeline
            | beam.io.ReadFromAvro(str(Path(reports, "*.avro")))
            | beam.Map(lambda report: report["ciphertext"])
        )
        fake = pipeline | beam.Create(range(len(task.items))) | beam.FlatMap(dummies, task)
        (
            (real, fake)
            | beam.Flatten()
            | beam.Reshuffle()
            | beam.ParDo(Open(key.raw, task.info(task.window.start)))
            | beam.combiners.Count.PerElement()
            | beam.MapTuple(lambda item, count: f"{item},{count - mean}")
            | beam.io.WriteToText(out, shard_name_template="")
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
