"""Making a command start and end quickly.

These settings affect the whole process, so only the command line makes them, never the library.
"""

import atexit
import gc
import sys
from collections.abc import Sequence

_UNUSED_BEAM_EXTRAS = frozenset({"boto3", "pandas"})
"""Beam does not need these, but spends a third of its import on them if they are installed."""


def cut_fixed_costs(arguments: Sequence[str]) -> None:
    gc.set_threshold(50_000)  # importing Beam would set off hundreds of fruitless collections
    atexit.register(gc.freeze)  # or Python would search all of its modules for garbage at the end
    has_beam_options = "--" in arguments  # another runner may need any part of Beam
    if not has_beam_options and _SkipBeamExtras not in sys.meta_path:
        sys.meta_path.insert(0, _SkipBeamExtras)


class _SkipBeamExtras:
    """An import hook. While Beam is being imported, its unused extras seem not to be installed."""

    @staticmethod
    def find_spec(name: str, *_: object, **__: object) -> None:
        beam = sys.modules.get("apache_beam")
        is_being_imported = beam is not None and not hasattr(beam, "__version__")  # set last
        if is_being_imported and name in _UNUSED_BEAM_EXTRAS:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
