"""The .avsc files that ship in this folder."""

import json
from importlib import resources
from typing import Any


def bundled_schema(name: str) -> dict[str, Any]:
    schema: dict[str, Any] = json.loads((resources.files(__package__) / name).read_bytes())
    return schema
