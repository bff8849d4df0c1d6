"""From the collector's cell counts to answers. It is all post-processing, and spends no budget."""

from augshuffle.decoding.contract import Answer, Decoder, Memo, Question, Tally
from augshuffle.decoding.outlook import Figure, Subject
from augshuffle.decoding.registry import decoder_for

__all__ = ["Answer", "Decoder", "Figure", "Memo", "Question", "Subject", "Tally", "decoder_for"]
