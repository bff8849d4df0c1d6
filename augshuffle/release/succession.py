"""The record, under STATE, that a task or a collection has handed its budget to a successor."""

from typing import NamedTuple

from augshuffle.documents import read_json, to_json
from augshuffle.errors import reading
from augshuffle.storage import Location

_FILE, _FORMAT = "successor.json", 1


class Handover(NamedTuple):
    successor: str
    """Its label."""
    successor_id: bytes
    start: int
    """Its first window. The predecessor releases none from here on."""


def read_handover(folder: Location) -> Handover | None:
    record = folder / _FILE
    if not record.exists():
        return None
    with reading("record of succession", record):
        fields = read_json(record.read(), _FORMAT)
        label, digits = fields.take("successor", str), fields.take("successor_id", str)
        return Handover(label, bytes.fromhex(digits), fields.take("start", int))


def offer_handover(folder: Location, handover: Handover) -> Handover | None:
    """Gives the record that stands, which is another's if that came first."""
    document = handover._asdict() | {"successor_id": handover.successor_id.hex()}
    (folder / _FILE).create(to_json(document, _FORMAT))
    return read_handover(folder)
