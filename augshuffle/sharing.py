"""Objects that a job's workers may use, and that must stay out of its graph."""

import secrets
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")
TICKET_BYTES = 16
_living: "WeakValueDictionary[bytes, Shared[Any]]" = WeakValueDictionary()


class Shared(Generic[T]):
    """Holds an object for workers that are threads of this process, such as a key or an open file.

    It pickles as a random ticket. A worker in this process gets the very object back, for as long
    as the driver keeps this holder. Any other worker finds that `value` is None.
    """

    def __init__(self, value: T | None) -> None:
        self.value = value
        self.ticket = secrets.token_bytes(TICKET_BYTES)
        _living[self.ticket] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return redeem, (self.ticket,)


def redeem(ticket: bytes) -> Shared[Any]:
    return _living.get(ticket) or Shared(None)
