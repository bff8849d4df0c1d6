"""Coverage-guided fuzzing of one reader. It needs `pip install atheris`.

PYTHONPATH=tests python tests/fuzz/run_atheris.py task|container|framed -max_total_time=600
"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["augshuffle"]):
    from support.fuzzing import TARGETS

if __name__ == "__main__":
    read, seeds = TARGETS[sys.argv[1]]
    corpus = Path(tempfile.mkdtemp(prefix="augshuffle-fuzz-"))
    for number, seed in enumerate(seeds()):
        (corpus / str(number)).write_bytes(seed)
    limits = ["-timeout=20", "-rss_limit_mb=1024", f"-artifact_prefix={corpus}-"]
    atheris.Setup([sys.argv[0], *limits, *sys.argv[2:], str(corpus)], read)
    atheris.Fuzz()
