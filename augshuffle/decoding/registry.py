"""The decoder for each kind of metric."""

from importlib import import_module
from typing import Any

from augshuffle.decoding.contract import Decoder
from augshuffle.metrics import Kind

_DECODERS = {
    "category": "augshuffle.decoding.category:CategoryDecoder",
    "number": "augshuffle.decoding.number:NumberDecoder",
    "string": "augshuffle.decoding.string:StringDecoder",
}
"""By name, so that no kind waits for the libraries of another to load."""


def decoder_for(kind: Kind) -> Decoder[Any]:
    module, _, name = _DECODERS[kind.type].partition(":")
    decoder: Decoder[Any] = getattr(import_module(module), name)()
    return decoder
