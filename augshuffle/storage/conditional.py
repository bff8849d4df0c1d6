"""Creating an object only if it is absent, when the store's answer cannot be taken at its word.

S3 answers 409 when a create should be tried again, which obstore reports as "already exists". And
after a 500 the object may have been stored, so that obstore's own retry finds it there. So after
any answer but success, only reading the object back tells what happened.
"""

import time
from collections.abc import Callable

from augshuffle.errors import AugshuffleError
from augshuffle.storage.location import Location

_PAUSES_SECONDS = (0.1, 0.2, 0.5, 1, 2, 4, 8)
_COMPARED_BYTES = 1 << 20


def create_once(target: Location, data: memoryview, put_if_absent: Callable[[], None]) -> None:
    """Returns once `target` holds `data`. Raises FileExistsError if it holds something else."""
    for pause in (0, *_PAUSES_SECONDS):
        time.sleep(pause)
        failure = None
        try:
            return put_if_absent()
        except FileExistsError:
            pass
        except AugshuffleError as error:
            failure = error
        match _holds(target, data, failure):
            case True:
                return None
            case False:
                raise FileExistsError(f"{target} already exists")
            case None if failure:
                raise failure  # obstore has already retried all that is worth retrying
    raise AugshuffleError(
        f"The object store keeps reporting a conflict for {target}, and has not stored it.",
        "Run the command again.",
    )


def _holds(target: Location, data: memoryview, failure: AugshuffleError | None) -> bool | None:
    """None if the object is absent."""
    try:
        with target.open() as file:
            starts = range(0, len(data) + 1, _COMPARED_BYTES)
            return all(
                file.read(_COMPARED_BYTES) == data[start : start + _COMPARED_BYTES].tobytes()
                for start in starts
            )
    except FileNotFoundError:
        return None
    except AugshuffleError as error:
        raise AugshuffleError(
            f"{(failure or error).cause} Reading it back failed, so it may or may not be stored.",
            f"Once the store answers, look whether {target} exists before you run this again.",
        ) from None
