"""Finding common strings in cell counts. docs/strings.md explains the method and its bounds.

search.py runs passes of walk.py, which follows paths by evidence.py and spelling.py, and tags.py
confirms what they find. lookup.py tests strings that are already known, and fit.py counts them all.
"""

from augshuffle.decoding.string.decoder import StringDecoder
from augshuffle.decoding.string.effort import TYPICAL_LENGTH
from augshuffle.decoding.string.findings import strings_in
from augshuffle.decoding.string.forecast import reports_needed

__all__ = ["TYPICAL_LENGTH", "StringDecoder", "reports_needed", "strings_in"]
