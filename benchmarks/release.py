"""Version 0.3.0 from the git history, imported beside today's package."""

import importlib
import io
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

COMMIT = "62983e5"
_FOLDER = tempfile.TemporaryDirectory()


@cache
def folder() -> Path | None:
    """Return a copy of that version's tree, or None if git cannot give it."""
    command = ["git", "-C", Path(__file__).resolve().parents[1], "archive", COMMIT]
    try:
        archive = subprocess.run(command, check=True, capture_output=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)  # which came with 3.11.4
        tar.extractall(_FOLDER.name)
    return Path(_FOLDER.name)


@cache
def versions() -> dict[str, Any]:
    """Return the packages to compare, by name."""
    found = {"compiled": importlib.import_module("galerkin_sw")}
    if tree := folder():
        (tree / "renamed").mkdir()
        (tree / "renamed" / "galerkin_sw_0_3").symlink_to(tree / "galerkin_sw")
        sys.path.append(str(tree / "renamed"))
        found["version 0.3.0"] = importlib.import_module("galerkin_sw_0_3")
    return found
