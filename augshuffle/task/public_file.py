"""What task.toml and collection.toml share: how they are read and written."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

from augshuffle.documents import Document
from augshuffle.errors import InputError, reading
from augshuffle.storage import Where, locate
from augshuffle.task.terms import read_public_document
from augshuffle.toml_text import to_toml


class PublicFile(ABC):
    _NOUN: ClassVar[str]
    """What messages call it."""

    @classmethod
    @abstractmethod
    def from_document(cls, top: Document) -> Self: ...

    @abstractmethod
    def document(self) -> dict[str, Any]:
        """All that its file holds."""

    @classmethod
    def load(cls, where: Where) -> Self:
        location = locate(where)
        with reading(f"{cls._NOUN} file", location):
            return cls.from_toml(location.read())

    def save(self, where: Where) -> None:
        if not locate(where).create(self.to_toml().encode()):
            raise InputError(f"{where} already exists, and a {self._NOUN} is never overwritten.")

    @classmethod
    def from_toml(cls, text: str | bytes) -> Self:
        data = text.encode() if isinstance(text, str) else text
        return cls.from_document(read_public_document(data))

    def to_toml(self) -> str:
        return to_toml(self.document())

    @classmethod
    def _changed(cls, evidence: str = "Its id does not match its contents") -> InputError:
        return InputError(
            f"{evidence}, so it was changed after it was made.",
            f"A {cls._NOUN} cannot be edited: restore the original, or make a new one with init.",
        )
