"""A foreign file's schema, reduced to one that reads the same bytes and can do no harm.

Logical types and text become plain bytes and numbers, so no unused field can fail to convert. A
time keeps its unit. Types that take no bytes are dropped, so decoding costs time and memory in
proportion to the input.
"""

from collections.abc import Mapping
from itertools import count
from typing import Any

import fastavro

from augshuffle.avro.logical_times import time_unit, with_unit
from augshuffle.errors import DamagedFileError

MAX_TYPES = 10_000
MAX_DEPTH = 32

_PLAIN = {"string": "bytes", "int": "long"} | {
    name: name for name in ("null", "boolean", "long", "float", "double", "bytes")
}
_ESSENTIAL = {"type", "name", "namespace", "fields", "items", "values", "size", "symbols"}
BYTES = ("bytes", "fixed")
LONG = ("long", "int")


def skeleton(schema: Any, wanted: Mapping[str, tuple[str, ...]]) -> Any:
    """A parsed schema for fastavro. Each wanted field must be able to hold one of its types."""
    named: dict[str, Any] = {}
    try:
        parsed = fastavro.parse_schema(_essentials(schema), named)
        reduced = _Reducer(named).reduce(parsed, 0)
    except DamagedFileError:
        raise
    except Exception:  # fastavro raises whatever a wrong shape happens to cause
        raise DamagedFileError("Its schema is not valid Avro.") from None

    def branches(kind: Any) -> list[dict[str, Any]]:
        kinds = kind if isinstance(kind, list) else [kind]
        return [one if isinstance(one, dict) else named.get(one, {"type": one}) for one in kinds]

    declared = {
        field["name"]: [branch["type"] for branch in branches(field["type"])]
        for record in branches(parsed)
        for field in record.get("fields", ())
    }
    for name, allowed in wanted.items():
        if name not in declared:
            raise DamagedFileError(f"Its records have no field '{name}'.")
        if not any(kind in allowed for kind in declared[name]):
            raise DamagedFileError(f"Its field '{name}' is not of type {' or '.join(allowed)}.")
    return fastavro.parse_schema(reduced)


def _essentials(schema: Any) -> Any:
    """Drops what plays no part in reading, such as defaults and other logical types than times.

    fastavro refuses a whole schema for an invalid one, where Avro says to ignore it.
    """
    if isinstance(schema, list):
        return [_essentials(branch) for branch in schema]
    if isinstance(schema, dict):
        kept = {key: _essentials(part) for key, part in schema.items() if key in _ESSENTIAL}
        return kept | {"logicalType": unit} if (unit := time_unit(schema)) else kept
    return schema


class _Reducer:
    def __init__(self, named: Mapping[str, Any]) -> None:
        self._named = named
        self._serial = count()

    def reduce(self, schema: Any, depth: int) -> Any:
        serial = next(self._serial)
        if serial > MAX_TYPES or depth > MAX_DEPTH:
            raise DamagedFileError(
                f"Its schema is recursive, or past the limits of {MAX_TYPES:,} types "
                f"and {MAX_DEPTH} levels."
            )
        match schema:
            case str() if schema in _PLAIN:
                return _PLAIN[schema]
            case str():
                return self.reduce(self._named[schema], depth)
            case list():
                return [self.reduce(branch, depth + 1) for branch in schema]
            case dict() if unit := time_unit(schema):
                return with_unit(unit, f"t{serial}")
            case {"type": "enum"}:
                return "long"
            case {"type": "fixed", "size": int(size)} if size >= 0:
                return {"type": "fixed", "name": f"t{serial}", "size": size} if size else "null"
            case {"type": "array", "items": items}:
                if (reduced := self.reduce(items, depth + 1)) == "null":
                    raise DamagedFileError("Its schema has an array of items that take no bytes.")
                return {"type": "array", "items": reduced}
            case {"type": "map", "values": values}:
                entry = [{"name": "key", "type": "bytes"}, {"name": "value", "type": values}]
                items = {"type": "record", "fields": entry}
                return self.reduce({"type": "array", "items": items}, depth)
            case {"type": "record" | "error", "fields": fields}:
                kept = [
                    {"name": str(field["name"]), "type": reduced}
                    for field in fields
                    if (reduced := self.reduce(field["type"], depth + 1)) != "null"
                ]
                return {"type": "record", "name": f"t{serial}", "fields": kept} if kept else "null"
        return _PLAIN[schema["type"]]
