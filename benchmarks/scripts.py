"""Whole demos, each in a new process, with an empty and with a warm cache."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import release
from timing import seconds

ROOT = Path(__file__).resolve().parents[1]


def first_and_later(tree: Path, demo: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": str(tree)}
        command = [sys.executable, tree / "demos" / demo]
        options = {"cwd": folder, "env": environment, "check": True, "capture_output": True}
        first, later = (seconds(partial(subprocess.run, command, **options)) for _ in range(2))
    return first, later


def main() -> None:
    print("\nDemos, from starting Python")
    for demo in ("beach.py", "basin.py", "paper_tables.py"):
        for name, tree in {"compiled": ROOT, "version 0.3.0": release.folder()}.items():
            if tree:
                first, later = first_and_later(tree, demo)
                print(f"  {demo:18}{name:15}{first:6.1f} s the first time, {later:.1f} s after")
