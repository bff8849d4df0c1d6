"""Results as one HTML page, which has no script and fetches nothing.

It is made from published results alone, so it is as safe to publish as they are. Every estimate
and interval on it is an answer of `query`.
"""

from augshuffle.page.history import History
from augshuffle.page.render import read_histories, render_page

__all__ = ["History", "read_histories", "render_page"]
