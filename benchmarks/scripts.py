"""Whole demos, each in a new process, with an empty and with a warm cache."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import seconds

DEMOS = Path(__file__).resolve().parents[1] / "demos"


def main() -> None:
    print("\nDemos, from starting Python")
    for demo in ("basin.py", "paper_tables.py"):
        with tempfile.TemporaryDirectory() as folder:
            environment = os.environ | {"NUMBA_CACHE_DIR": folder}
            command = [sys.executable, DEMOS / demo]
            options = {"cwd": folder, "env": environment, "check": True, "capture_output": True}
            first, *later = (seconds(partial(subprocess.run, command, **options)) for _ in range(3))
        print(f"  {demo:18}{first:6.1f} s the first time, {min(later):.1f} s after")
