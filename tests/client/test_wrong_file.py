"""Every reader of public files names a file that was given in place of one."""

import pytest

from augshuffle import Collection, CollectorKey, InputError, Task
from augshuffle.client.pinned import read_pinned, read_unchecked

pytestmark = pytest.mark.parametrize(
    "read", [read_pinned, read_unchecked, Task.from_toml, Collection.from_toml]
)


def test_a_secret_key(read, tmp_path):
    CollectorKey.generate().save(path := tmp_path / "collector.key")
    with pytest.raises(InputError, match="It is a secret key"):
        read(path.read_bytes())


def test_a_metrics_file(read):
    with pytest.raises(InputError, match="It is a metrics file"):
        read(b'[metrics.theme]\nitems = ["dark", "light"]\n')
