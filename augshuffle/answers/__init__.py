"""Questions asked of published results. They need no key, spend no budget and import no Beam."""

from augshuffle.answers.api import query
from augshuffle.answers.inquiry import Inquiry, SpanAnswer
from augshuffle.answers.stored import Results, StoredTask, StoredWindow

__all__ = ["Inquiry", "Results", "SpanAnswer", "StoredTask", "StoredWindow", "query"]
