"""The ledger rests on conditional writes, so the S3 server of these tests must honour them."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from augshuffle.storage import locate

pytestmark = pytest.mark.cluster


def test_of_racing_writers_exactly_one_creates_an_object(bucket):
    """SeaweedFS lets one loser a second through its lock, so the races run side by side."""
    offers = [b"%d" % number * 5000 for number in range(3)]
    files = [locate(f"{bucket}/{number}") for number in range(6)]
    with ThreadPoolExecutor(len(files) * len(offers)) as writers:
        races = [[writers.submit(file.create, offer) for offer in offers] for file in files]
    for file, race in zip(files, races, strict=True):
        won = [attempt.result() for attempt in race]
        assert won.count(True) == 1
        assert file.read() == offers[won.index(True)]
