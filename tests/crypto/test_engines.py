"""Each compiled engine against the portable one: the same plaintexts and the same rejections."""

import hmac
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cryptography.hazmat.primitives.asymmetric import x25519
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from augshuffle import CollectorKey, InputError
from augshuffle.crypto import portable
from augshuffle.crypto.compiled import ENGINES, Obstacle
from augshuffle.crypto.engine import INVALID, open_many, seal_many
from augshuffle.crypto.keys import PublicKey
from augshuffle.crypto.rows import as_rows

COMPILED = [
    pytest.param(name, marks=pytest.mark.skipif(isinstance(found, Obstacle), reason=str(found)))
    for name, found in ENGINES.items()
]
each_compiled_engine = pytest.mark.parametrize("name", COMPILED)
each_engine = pytest.mark.parametrize("name", [*COMPILED, "portable"])

KEY, INFO, LANES = CollectorKey.generate(), b"augshuffle/1" + bytes(40), 8
PRIME = 2**255 - 19
ORDER_EIGHT = (
    325606250916557431795983626356110631294008115727848805560023387167927233504,
    39382357235489614581723060781553021112529911719440698176882885853963445705823,
)
LOW_ORDER = [
    (u + top).to_bytes(32, "little")
    for u in (0, 1, *ORDER_EIGHT, PRIME - 1, PRIME, PRIME + 1)
    for top in (0, 2**255)
]
NON_CANONICAL = [
    u.to_bytes(32, "little") for u in (*range(PRIME + 2, 2**255), 9 + 2**255, 2**256 - 1)
]
RFC_7748 = [  # section 5.2: a scalar, a point, and their product
    (
        "a546e36bf0527c9d3b16154b82465edd62144c0ac1fc5a18506a2244ba449ac4",
        "e6db6867583030db3594c1a424b15f7c726624ec26b3353b10a903a6d0ab1c4c",
        "c3da55379de9c6908e94ea4df28d084f32eccf03491c71f754b4075577a28552",
    ),
    (
        "4b66e9d4d1b4673c5ad22691957d6af5c11b6421e0ea01d42ca4169e7918ba0d",
        "e5210f12786811d3f4b7959d0538ae2c31dbe7106fc03c3efc4cd549c715a493",
        "95cbde9476e8907d7aade45cb4b873f88b595a68799fa152e6f8f7647aac7957",
    ),
]


def opened_by_both(name, ciphertexts, info=INFO):
    """The compiled code is asked by itself too, as the engine would hide its wrong rejections."""
    fast, slow = (open_many(KEY, info, ciphertexts, each) for each in (name, "portable"))
    alone = np.frombuffer(ENGINES[name].open(KEY.raw, info, ciphertexts.tobytes()), ">i8")
    assert alone.tolist() == fast.tolist() == slow.tolist()
    return fast.tolist()


def sealed_at(points):
    secret = x25519.X25519PrivateKey.from_private_bytes(KEY.raw)
    sealed = [
        sealed_with(point, secret.exchange(x25519.X25519PublicKey.from_public_bytes(point)), item)
        for item, point in enumerate(points)
    ]
    return as_rows(b"".join(sealed), 52)


def sealed_with(enc, dh, item, recipient=KEY.public_key.raw):
    """What RFC 9180 makes of an enc and a shared point that no honest sender would have."""
    kem, hpke = b"HPKE-v1KEM\0\x20", b"HPKE-v1HPKE\0\x20\0\1\0\1"

    def extract(salt, labelled):
        return hmac.digest(salt, labelled, "sha256")

    def expand(prk, labelled, length):
        return extract(prk, length.to_bytes(2) + labelled + b"\1")[:length]

    prk = extract(b"", kem + b"eae_prk" + dh)
    shared = expand(prk, kem + b"shared_secret" + enc + recipient, 32)
    secret = extract(shared, hpke + b"secret")
    context = b"\0" + extract(b"", hpke + b"psk_id_hash") + extract(b"", hpke + b"info_hash" + INFO)
    cipher = AESGCM(expand(secret, hpke + b"key" + context, 16))
    nonce = expand(secret, hpke + b"base_nonce" + context, 12)
    return enc + cipher.encrypt(nonce, item.to_bytes(4), b"")


@each_compiled_engine
@pytest.mark.parametrize("sealer", ["compiled", "portable"])
@pytest.mark.parametrize("count", range(3 * LANES + 2))
def test_every_batch_size_around_the_lane_width(name, sealer, count):
    items = np.random.default_rng(count).integers(2**32, size=count)
    sealed = seal_many(KEY.public_key, INFO, items, name if sealer == "compiled" else sealer)
    assert opened_by_both(name, sealed) == items.tolist()


@each_compiled_engine
@pytest.mark.parametrize("length", [0, 1, 31, 64, 128])
def test_every_length_of_info(name, length):
    sealed = seal_many(KEY.public_key, b"i" * length, np.arange(3), name)
    assert opened_by_both(name, sealed, b"i" * length) == [0, 1, 2]


@each_compiled_engine
def test_random_bytes_never_open(name):
    noise = np.random.default_rng(1).integers(256, size=(1000, 52), dtype=np.uint8)
    assert set(opened_by_both(name, noise)) == {INVALID}


@each_compiled_engine
def test_each_flipped_bit_is_rejected_and_spares_its_neighbours(name):
    bits = np.arange(52 * 8)
    sealed = seal_many(KEY.public_key, INFO, np.arange(3 * len(bits)), name).copy()
    sealed[3 * bits, bits // 8] ^= (1 << bits % 8).astype(np.uint8)
    assert opened_by_both(name, sealed) == [i if i % 3 else INVALID for i in range(len(sealed))]


@each_compiled_engine
@pytest.mark.parametrize("lane", range(LANES))
def test_a_low_order_point_in_one_lane_is_rejected_though_its_tag_is_right(name, lane):
    for point in LOW_ORDER:
        sealed = seal_many(KEY.public_key, INFO, np.arange(LANES + 1), name).copy()
        sealed[lane] = as_rows(sealed_with(point, bytes(32), 77), 52)
        assert opened_by_both(name, sealed) == [
            INVALID if i == lane else i for i in range(LANES + 1)
        ]


@each_compiled_engine
def test_non_canonical_points_are_reduced_as_rfc_7748_says(name):
    assert opened_by_both(name, sealed_at(NON_CANONICAL)) == list(range(len(NON_CANONICAL)))


@each_compiled_engine
def test_points_that_intels_library_multiplies_wrongly_still_open(name):
    points = [(PRIME - gap).to_bytes(32, "little") for gap in range(2, 50)]
    points += [(2**power - 1).to_bytes(32, "little") for power in range(80, 140)]
    assert open_many(KEY, INFO, sealed_at(points), name).tolist() == list(range(len(points)))


@each_compiled_engine
def test_concurrent_threads_with_different_keys(name):
    def round_trip(seed):
        key, items = CollectorKey.generate(), np.arange(seed, seed + 3001)
        sealed = seal_many(key.public_key, bytes([seed]), items, name)
        opened = ENGINES[name].open(key.raw, bytes([seed]), sealed.tobytes())
        last = open_many(key, bytes([seed]), sealed[-9:], "portable")
        return opened == items.astype(">i8").tobytes() and (last == items[-9:]).all()

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(round_trip, range(16)))


@each_compiled_engine
@pytest.mark.parametrize("operation", ["seal", "open"])
@pytest.mark.parametrize(
    "arguments",
    [
        (bytes(31), b"", b""),
        (bytes(33), b"", b""),
        (KEY.raw, b"", b"x"),
    ],
)
def test_the_compiled_code_checks_every_length(name, operation, arguments):
    with pytest.raises(ValueError, match="wrong length"):
        getattr(ENGINES[name], operation)(*arguments)


@pytest.mark.parametrize("name", COMPILED[:1])
@pytest.mark.parametrize("operation", ["seal", "open"])
def test_the_ifma_engine_refuses_info_longer_than_its_buffer(name, operation):
    with pytest.raises(ValueError, match="wrong length"):
        getattr(ENGINES[name], operation)(KEY.raw, bytes(129), b"")


def test_no_engine_is_ever_handed_a_low_order_key():
    for point in LOW_ORDER:
        with pytest.raises(InputError, match="not a usable"):
            PublicKey("x25519", point)


@each_engine
def test_no_ephemeral_key_is_used_twice(name):
    with ThreadPoolExecutor(2) as pool:
        sizes = [9, 9, portable._WORTH_A_PROCESS, portable._WORTH_A_PROCESS]
        batches = pool.map(lambda n: seal_many(KEY.public_key, INFO, np.zeros(n), name), sizes)
    sealed = np.concatenate(list(batches))
    assert len(np.unique(sealed[:, :32], axis=0)) == sum(sizes)
    assert set(open_many(KEY, INFO, sealed, name)) == {0}


@each_engine
@pytest.mark.parametrize("vector", RFC_7748, ids=["on the curve", "on the twist"])
def test_rfc_7748_vectors(name, vector):
    scalar, point, product = map(bytes.fromhex, vector)
    key = CollectorKey("x25519", scalar)
    sealed = as_rows(sealed_with(point, product, 7, key.public_key.raw), 52)
    assert open_many(key, INFO, sealed, name).tolist() == [7]


@each_engine
def test_rfc_9180_vector(name):
    """Appendix A.1.1. Its own messages have aad, so ours is sealed under its key and nonce."""
    secret = bytes.fromhex("4612c550263fc8ad58375df3f557aac531d26850903e55a9f23f21d8534e8ac8")
    enc = bytes.fromhex("37fda3567bdbd628e88668c3c8d7e97d1d1253b6d4ea6d44c150f741f1bf4431")
    cipher = AESGCM(bytes.fromhex("4531685d41d65f03dc48f6b8302c05b0"))
    nonce = bytes.fromhex("56d890e5accaaf011cff4b7d")
    sealed = b"".join(enc + cipher.encrypt(nonce, (7).to_bytes(4), aad) for aad in (b"", b"aad"))
    key, info = CollectorKey("x25519", secret), b"Ode on a Grecian Urn"
    assert open_many(key, info, as_rows(sealed, 52), name).tolist() == [7, INVALID]


@each_engine
def test_sealing_to_unusual_forms_of_a_key(name):
    """1/u is the key plus the point of order two, which a clamped scalar cancels."""
    secret = x25519.X25519PrivateKey.from_private_bytes(KEY.raw)
    u = int.from_bytes(KEY.public_key.raw, "little")
    for form in (pow(u, -1, PRIME), u + 2**255):
        key = PublicKey("x25519", form.to_bytes(32, "little"))
        for item, row in enumerate(seal_many(key, INFO, np.arange(40), name)):
            enc = row[:32].tobytes()
            dh = secret.exchange(x25519.X25519PublicKey.from_public_bytes(enc))
            assert row.tobytes() == sealed_with(enc, dh, item, key.raw)


@each_engine
def test_a_key_on_the_twist_is_sealed_to_though_nobody_can_open_the_result(name):
    key = PublicKey("x25519", (2).to_bytes(32, "little"))
    assert len(np.unique(seal_many(key, INFO, np.zeros(9), name), axis=0)) == 9
