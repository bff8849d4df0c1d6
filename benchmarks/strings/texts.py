"""Populations of strings: read from a file, or made up."""

import base64
import re
import sysconfig
import uuid
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np

Population = dict[str, float]
"""Each string's share of the reports, up to a factor."""
_SIZE = 20_000


def read(path: str) -> Population:
    """Each line has a string, a tab and a weight."""
    lines = Path(path).read_text(encoding="utf-8").splitlines()
    return {text: float(weight) for text, weight in (line.split("\t") for line in lines)}


def draw(population: Population, reports: int, rng: np.random.Generator) -> Counter[str]:
    weights = np.array(list(population.values()))
    drawn = rng.multinomial(reports, weights / weights.sum()).tolist()
    return +Counter(dict(zip(population, drawn, strict=True)))


def _zipf(texts: list[str]) -> Population:
    return {text: 1 / rank for rank, text in enumerate(dict.fromkeys(texts), 1)}


def _words(language: str) -> Population:
    import wordfreq

    frequencies = wordfreq.get_frequency_dict(language, "small")
    return {word: frequencies[word] for word in wordfreq.top_n_list(language, _SIZE, "small")}


def scripts(rng: np.random.Generator) -> Population:
    """Words of five languages in five scripts, mixed evenly."""
    mixed: Counter[str] = Counter()
    for language in ("ru", "ar", "hi", "ja", "ko"):
        mixed.update(_words(language))
    return dict(mixed)


def urls(rng: np.random.Generator) -> Population:
    """The first 38 bytes are the same in all of them."""
    pages = rng.permutation(list(_words("en"))).tolist()
    return _zipf([f"https://www.example.com/docs/articles/{page}.html" for page in pages])


def identifiers(rng: np.random.Generator) -> Population:
    """16 random hexadecimal digits."""
    return _zipf([rng.bytes(8).hex() for _ in range(_SIZE)])


def uuids(rng: np.random.Generator) -> Population:
    return _zipf([str(uuid.UUID(bytes=rng.bytes(16), version=4)) for _ in range(_SIZE)])


def functions(rng: np.random.Generator) -> Population:
    """Like crash sites: the file and name of each function in Python's own library."""
    sites = [
        f"{file.name}:{name}"
        for file in sorted(Path(sysconfig.get_path("stdlib")).glob("*.py"))
        for name in re.findall(r"def (\w+)\(", file.read_text(encoding="utf-8"))
    ]
    return _zipf(rng.permutation(sites).tolist())


def tokens(rng: np.random.Generator) -> Population:
    """12 random characters of base 64."""
    return _zipf([base64.urlsafe_b64encode(rng.bytes(9)).decode() for _ in range(_SIZE)])


def dominated(rng: np.random.Generator) -> Population:
    """One string has 90% of the reports, and German words have the rest."""
    words = _words("de")
    return words | {"(no crash)": 9 * sum(words.values())}


MADE_UP: dict[str, Callable[[np.random.Generator], Population]] = {
    make.__name__: make
    for make in (scripts, urls, identifiers, uuids, functions, tokens, dominated)
}


def sample(name: str, reports: int, rng: np.random.Generator) -> Counter[str]:
    """`name` is a file, a key of MADE_UP, or "distinct", in which no string is sent twice."""
    if name == "distinct":
        return Counter(f"session-{number}" for number in range(reports))
    return draw(MADE_UP[name](rng) if name in MADE_UP else read(name), reports, rng)
