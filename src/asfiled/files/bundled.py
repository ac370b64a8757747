"""The folders that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds them inside the package, and a checkout at its top.
_ROOT = _PACKAGE if (_PACKAGE / "grammar").is_dir() else _PACKAGE.parents[1]

GRAMMAR = _ROOT / "grammar"
MANUALS = _ROOT / "manuals"


def bundled_manuals() -> list[str]:
    return sorted(folder.name for folder in MANUALS.iterdir() if folder.is_dir())
