"""How jobs are run. It changes how fast they are, and never what they give."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass

from augshuffle.crypto.engine import Engine


@dataclass(frozen=True)
class Execution:
    engine: Engine = "auto"
    """The encryption engine."""
    beam_args: Sequence[str] = ()
    """Beam's own options, such as `--runner`."""

    def check(self) -> None:
        """Refuses bad options for Beam at once, even if this run will have no job to start."""
        if self.beam_args:
            load_beam()
            from augshuffle.pipelines.runner import check_options

            check_options(self.beam_args)

    def shares_memory(self) -> bool:
        """Whether the workers are threads of this process."""
        if not self.beam_args:
            return True
        load_beam()
        from augshuffle.pipelines.runner import shares_memory

        return shares_memory(self.beam_args)


def load_beam() -> None:
    """Call this before importing a module that uses Beam, so that Beam's import is a quiet one.

    The drivers import such modules only when they have a job to run, because it takes seconds.
    """
    importlib.import_module("augshuffle.transforms")
