"""Seal many, open many. Each process picks the fastest engine that it can run."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Literal, cast, get_args

import numpy as np

from augshuffle.crypto import portable
from augshuffle.crypto.compiled import ENGINES, CompiledEngine, Obstacle
from augshuffle.crypto.keys import CollectorKey, PublicKey
from augshuffle.crypto.rows import Integers, Rows, as_rows
from augshuffle.crypto.suites import suite_named
from augshuffle.errors import InputError

Engine = Literal["auto", "native", "ifma", "rust", "portable"]
"""`native` is the fastest compiled engine that can run: `ifma`, or else `rust`."""
ENGINE_VARIABLE = "AUGSHUFFLE_ENGINE"
INVALID = -1
_OTHER_SUITE = Obstacle("it serves the x25519 suite only")


def choose_engine(suite: str, wanted: Engine = "auto") -> Engine:
    """The engine that this process will use: the argument, then the environment, then the best."""
    name = wanted if wanted != "auto" else os.environ.get(ENGINE_VARIABLE) or "auto"
    if name not in get_args(Engine):
        raise InputError(
            f"Unknown engine {name!r}.", f"Choose one of: {', '.join(get_args(Engine))}."
        )
    if name == "portable":
        return "portable"
    found = _compiled(name) if suite == "x25519" else _OTHER_SUITE
    if name == "auto":
        return "portable" if isinstance(found, Obstacle) else "native"
    if isinstance(found, Obstacle):
        raise InputError(
            f"The {name} engine cannot run: {found.cause}.",
            f"Leave the engine on auto, or {found.remedy or 'choose portable'}.",
        )
    return cast(Engine, name)


def describe_engines(used: Sequence[str]) -> str:
    """Names the engines of a run, and says how to get a faster one if this install lacks it."""
    sentence = f"Engine: {' and '.join(used)}."
    best = _compiled("native")
    if "portable" in used and isinstance(best, Obstacle) and best.remedy:
        return (
            f"{sentence} The Rust engine is about twice as fast for the x25519 suite. "
            f"To get it, {best.remedy}."
        )
    return sentence


def seal_many(key: PublicKey, info: bytes, items: Integers, engine: Engine = "auto") -> Rows:
    """One ciphertext for each item index, each with its own fresh ephemeral key."""
    chosen = _chosen(key.suite, engine)
    seal = chosen.seal if chosen else partial(portable.seal, key.suite)
    return as_rows(seal(key.raw, info, items.astype(">u4").tobytes()), key.ciphertext_bytes)


def open_many(
    key: CollectorKey, info: bytes, ciphertexts: Rows, engine: Engine = "auto"
) -> Integers:
    """The item index in each ciphertext, or INVALID where it does not open."""
    if ciphertexts.shape[1] != suite_named(key.suite).ciphertext_bytes:
        return np.full(len(ciphertexts), INVALID, np.int64)
    chosen = _chosen(key.suite, engine)
    open_block = chosen.open if chosen else partial(portable.open, key.suite)
    items = np.frombuffer(open_block(key.raw, info, ciphertexts.tobytes()), ">i8").astype(np.int64)
    # Intel's X25519 is wrong for a few contrived points, such as those just below the prime. The
    # collector publishes the number of rejections, so another engine checks each of Intel's.
    if chosen is ENGINES["ifma"] and (rejected := items == INVALID).any():
        checker: Engine = "portable" if isinstance(ENGINES["rust"], Obstacle) else "rust"
        items[rejected] = open_many(key, info, ciphertexts[rejected], checker)
    return items


def _compiled(name: str) -> CompiledEngine | Obstacle:
    """The engine so named, or the fastest. Failing all, why not Rust, which suits the most CPUs."""
    if name in ENGINES:
        return ENGINES[name]
    usable = (each for each in ENGINES.values() if isinstance(each, CompiledEngine))
    return next(usable, ENGINES["rust"])


def _chosen(suite: str, wanted: Engine) -> CompiledEngine | None:
    """None stands for the portable engine."""
    name = choose_engine(suite, wanted)
    return None if name == "portable" else cast(CompiledEngine, _compiled(name))
