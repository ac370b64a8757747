"""The build hook that saves the parser's tables beside the grammar."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class SaveTables(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        runpy.run_path(str(root / "src/asfiled/syntax/grammar.py"))["save_tables"](root / "grammar")
