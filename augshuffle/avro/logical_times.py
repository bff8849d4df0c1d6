"""Avro's logical types for a point in time, as Spark, Flink and Kafka Connect write them."""

from fractions import Fraction
from typing import Any

NOT_A_WHOLE_SECOND = -1
"""No window starts before 1970, so a report with this time is counted as `wrong_window`."""

# A local timestamp has no time zone. Windows are in UTC, so it is read as UTC.
_SECONDS_PER_UNIT = {"date": Fraction(86_400)} | {
    f"{local}timestamp-{unit}": Fraction(1, per_second)
    for local in ("", "local-")
    for unit, per_second in (("millis", 10**3), ("micros", 10**6), ("nanos", 10**9))
}


def time_unit(schema: dict[str, Any]) -> str | None:
    """The type's logical type, if it is a time. Avro says to ignore one on the wrong base type."""
    unit = schema.get("logicalType")
    if isinstance(unit, str) and unit in _SECONDS_PER_UNIT:
        return unit if schema.get("type") == ("int" if unit == "date" else "long") else None
    return None


def with_unit(unit: str, name: str) -> dict[str, Any]:
    """A type that reads the same bytes as the number, and gives `{unit: number}`.

    Each branch of a union may have its own unit, so the unit has to travel with the value.
    """
    return {"type": "record", "name": name, "fields": [{"name": unit, "type": "long"}]}


def to_seconds(value: dict[str, Any]) -> int | None:
    """Unix seconds from a value of `with_unit`, or None for any other record. It never rounds."""
    unit, number = next(iter(value.items()))
    if unit not in _SECONDS_PER_UNIT or type(number) is not int:
        return None
    scale = _SECONDS_PER_UNIT[unit]
    seconds, rest = divmod(number * scale.numerator, scale.denominator)
    return NOT_A_WHOLE_SECOND if rest or abs(seconds) >= 2**63 else seconds
