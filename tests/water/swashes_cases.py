"""Exact solutions from SWASHES."""

import subprocess
import sys

import numpy as np


def swashes(kind, domain, choice, cells):
    """Return the columns x, depth, velocity, bed and discharge."""
    command = [sys.executable, "-m", "swashes", *map(str, (1, kind, domain, choice, cells))]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return np.loadtxt(text.splitlines(), usecols=range(5)).T


def relative_l1(values, exact):
    return np.abs(values - exact).sum() / np.abs(exact).sum()
