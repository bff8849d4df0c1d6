import itertools
import pickle

import numpy as np
import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from augshuffle import AugshuffleError
from augshuffle.crypto.prf import Prf, Purpose, RandomWords, RunKey

ZERO = np.zeros((1, 16), np.uint8)


@pytest.mark.parametrize("width", [1, 16, 52, 85, 256, 1140])
def test_rows_get_the_cbc_mac_of_all_their_bytes(width):
    key, rows = bytes(range(32)), np.random.default_rng(0).integers(256, size=(5, width), dtype="B")
    for row, output in zip(rows, Prf(key).of_rows(rows), strict=True):
        cbc = Cipher(algorithms.AES(key), modes.CBC(bytes(16))).encryptor()
        assert output.tobytes() == cbc.update(row.tobytes() + bytes(-width % 16))[-16:]


def test_the_key_is_separated_by_run_task_window_and_purpose(tmp_path):
    outputs = []
    for _ in range(2):
        with RunKey.drawn(tmp_path / "key") as key:
            for context in itertools.product([bytes(32), b"t" * 32], [0, 3600], Purpose):
                first, again = (key.prf(*context).of_rows(ZERO).tobytes() for _ in range(2))
                assert first == again
                outputs.append(first)
    assert len(set(outputs)) == len(outputs)


def test_a_cells_words_are_its_own_counter_stream_whoever_else_draws():
    key = bytes(range(32))
    words = RandomWords(Prf(key), range(5, 9))
    drawn = [words.take(np.array(chosen)).tolist() for chosen in ([0, 2], [2], [3, 2, 0])]

    def word(cell, number):
        counter = modes.CTR(cell.to_bytes(8) + number.to_bytes(8))
        return int.from_bytes(Cipher(algorithms.AES(key), counter).encryptor().update(bytes(8)))

    assert drawn == [[word(5, 0), word(7, 0)], [word(7, 1)], [word(8, 0), word(7, 2), word(5, 1)]]


def test_a_run_key_travels_as_an_address_and_is_destroyed(tmp_path):
    path = tmp_path / "key"
    with pytest.raises(ZeroDivisionError), RunKey.drawn(path) as key:
        assert path.stat().st_mode & 0o777 == 0o600
        assert path.read_bytes() not in pickle.dumps(key)
        raise ZeroDivisionError
    assert not path.exists()
    with pytest.raises(AugshuffleError, match="cannot read this run's key"):
        key.prf(bytes(32), 0, Purpose.COIN)


def test_a_key_file_is_never_reused(tmp_path):
    (tmp_path / "key").write_bytes(bytes(32))
    with pytest.raises(AugshuffleError, match="never reused"), RunKey.drawn(tmp_path / "key"):
        pass
