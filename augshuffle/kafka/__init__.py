"""Kafka as the reports' way from `serve` to `stream`. It needs the `kafka` extra.

Each message's value is a whole Avro container of reports, and has no key. `sink` writes them and
`reader` reads them. The Beam source that wraps the reader is `augshuffle.transforms.kafka`.
"""
