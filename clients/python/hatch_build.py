"""Builds augshuffle-client from the full package's own files, so that the two cannot drift."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class SharedSources(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        here = Path(self.root)
        # An sdist carries its own copy of the files. In a checkout they are two folders up.
        root = here if (here / "augshuffle").is_dir() else here.parents[1]
        for pattern in self.config["sources"]:
            files = sorted(root.glob(f"augshuffle/{pattern}"))
            if not files:
                raise FileNotFoundError(f"No file in {root / 'augshuffle'} matches {pattern}")
            for file in files:
                build_data["force_include"][str(file)] = file.relative_to(root).as_posix()
        is_wheel = self.target_name == "wheel"
        licence = "extra_metadata" if is_wheel else "force_include"
        build_data[licence][str(root / "LICENSE")] = "LICENSE"
