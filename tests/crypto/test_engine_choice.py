"""Which engine runs, on machines that have each mix of compiled engines."""

from functools import partial

import numpy as np
import pytest

from augshuffle import CollectorKey, InputError
from augshuffle.crypto import portable
from augshuffle.crypto.compiled import ENGINES, CompiledEngine, Obstacle
from augshuffle.crypto.engine import (
    ENGINE_VARIABLE,
    choose_engine,
    describe_engines,
    open_many,
    seal_many,
)

KEY = CollectorKey.generate()
NO_IFMA = Obstacle("this CPU lacks AVX-512 IFMA")
NOT_BUILT = Obstacle("it was not built", "install Rust")


@pytest.fixture
def machine(monkeypatch):
    """Gives the machine both engines, except as told. Returns the names of those that seal."""
    monkeypatch.delenv(ENGINE_VARIABLE, raising=False)
    used = []

    def seal(name, *arguments):
        used.append(name)
        return portable.seal("x25519", *arguments)

    def equip(**exceptions):
        for name in ENGINES:
            working = CompiledEngine(partial(seal, name), partial(portable.open, "x25519"))
            monkeypatch.setitem(ENGINES, name, exceptions.get(name, working))
        return used

    return equip


@pytest.mark.parametrize(
    ("obstacles", "wanted", "named", "run"),
    [
        ({}, "auto", "native", ["ifma"]),
        ({}, "native", "native", ["ifma"]),
        ({}, "rust", "rust", ["rust"]),
        ({}, "portable", "portable", []),
        ({"ifma": NO_IFMA}, "auto", "native", ["rust"]),
        ({"ifma": NO_IFMA}, "native", "native", ["rust"]),
        ({"rust": NOT_BUILT}, "ifma", "ifma", ["ifma"]),
        ({"ifma": NO_IFMA, "rust": NOT_BUILT}, "auto", "portable", []),
    ],
)
def test_the_engine_that_runs(machine, obstacles, wanted, named, run):
    used = machine(**obstacles)
    seal_many(KEY.public_key, b"", np.arange(1), wanted)
    assert (choose_engine("x25519", wanted), used) == (named, run)


@pytest.mark.parametrize(
    ("suite", "wanted", "words"),
    [
        ("x25519", "ifma", "lacks AVX-512"),
        ("x25519", "rust", "not built"),
        ("x25519", "native", "not built"),
        ("p256", "native", "x25519 suite only"),
        ("x25519", "fast", "Unknown engine"),
    ],
)
def test_a_forced_engine_says_why_it_cannot_run(machine, suite, wanted, words):
    machine(ifma=NO_IFMA, rust=NOT_BUILT)
    with pytest.raises(InputError, match=words):
        choose_engine(suite, wanted)


def test_the_argument_outranks_the_environment(machine, monkeypatch):
    machine()
    monkeypatch.setenv(ENGINE_VARIABLE, "portable")
    assert choose_engine("x25519") == "portable"
    assert choose_engine("x25519", "native") == "native"
    monkeypatch.setenv(ENGINE_VARIABLE, "")
    assert (choose_engine("x25519"), choose_engine("p256")) == ("native", "portable")


@pytest.mark.parametrize("obstacles", [{}, {"rust": NOT_BUILT}])
def test_another_engine_checks_what_the_ifma_engine_rejects(machine, obstacles):
    rejects_all = CompiledEngine(None, lambda key, info, block: b"\xff" * 8 * (len(block) // 52))
    machine(ifma=rejects_all, **obstacles)
    sealed = seal_many(KEY.public_key, b"", np.arange(3), "portable")
    assert open_many(KEY, b"", sealed).tolist() == [0, 1, 2]


def test_the_summary_gives_advice_only_where_installing_rust_would_help(machine):
    machine(ifma=NO_IFMA, rust=NOT_BUILT)
    assert describe_engines(["portable"]).endswith("To get it, install Rust.")
    assert describe_engines(["native"]) == "Engine: native."  # on a cluster's workers
    for rust in ({}, {"rust": Obstacle("this CPU is too old")}):
        machine(ifma=NO_IFMA, **rust)
        assert describe_engines(["portable"]) == "Engine: portable."
