"""How the collector is to open batches: with which keys, and with which settings."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from augshuffle.crypto.keys import CollectorKey, PublicKey
from augshuffle.decoding.estimates import Adjustment
from augshuffle.errors import InputError
from augshuffle.pipelines.execution import Execution
from augshuffle.sharing import Shared
from augshuffle.storage import Location, Where, locate
from augshuffle.task import Task

Keys = CollectorKey | Where | Iterable[CollectorKey | Where]
"""One key or several, loaded or by path."""
OnProgress = Callable[[float], object]


@dataclass(frozen=True)
class CollectPlan:
    keys: Mapping[bytes, Location | Shared[CollectorKey]]
    """By task id."""
    adjustment: Adjustment
    execution: Execution
    on_progress: Shared[OnProgress]


def match_keys(
    tasks: Sequence[Task], keys: Keys, execution: Execution
) -> dict[bytes, Location | Shared[CollectorKey]]:
    """Finds each task's key, in whatever order they were given. One key may serve many tasks."""
    given = keys if isinstance(keys, Iterable) and not isinstance(keys, str) else [keys]
    found: dict[PublicKey, Location | Shared[CollectorKey]] = {}
    for key in given:
        if not isinstance(key, CollectorKey):
            found[CollectorKey.load(key).public_key] = locate(key)
        elif execution.shares_memory():
            found[key.public_key] = Shared(key)
        else:
            raise InputError(
                "This runner's workers are other processes, and a key is never put in a job graph.",
                "Save the key where the workers can read it, and give its path or URL.",
            )
    for task in tasks:
        if task.public_key not in found:
            raise InputError(
                f"Wrong key: task {task.label} does not match {_named(found.values())}.",
                "Give the collector.key that was made with its task.toml.",
            )
    return {task.id: found[task.public_key] for task in tasks}


def _named(keys: Iterable[Location | Shared[CollectorKey]]) -> str:
    names = (str(key) if isinstance(key, Location) else "the given key" for key in keys)
    return " or ".join(dict.fromkeys(names)) or "any"
