"""The paper's tables beside the published values: all, or one by its number (1, 3, 3b, ...).

A run of all of them also draws the orders of convergence.
"""

import csv
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import sympy

import galerkin_sw as gsw

#: (size, field, quantity) to value
Table = dict[tuple[int, str, str], float]

TABLES = ("1", "2", "3a", "3b", "3c", "3d", "4", "5")
UNIFORM, ALTERNATING = (1.0,), (1.2, 0.8)
#: The tables that are drawn: a title, the quantity, what the size counts, and the order.
PANELS = {
    "1": ("cubic splines, uneven mesh", "L2", "cells", 3),
    "2": ("quintic splines, uniform mesh", "L2", "cells", 6),
    "3a": ("RK4 in time", "E_star", "steps", 4),
}


def published(table: str) -> Table:
    lines = Path(__file__).with_suffix(".csv").read_text().splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return {
        (int(row["size"]), row["field"], row["quantity"]): float(row["value"])
        for row in rows
        if row["table"] == table
    }


def computed(table: str, rows: slice = slice(None)) -> Table:
    sizes = sorted({size for size, _, name in published(table) if name != "E_ref"})[rows]
    return (in_space if table < "3" else in_time if table < "4" else of_projection)(table, sizes)


def in_space(table: str, sizes: Sequence[int]) -> Table:
    degree, widths, steps = (
        (3, ALTERNATING, lambda n: 20 * n) if table == "1" else (5, UNIFORM, 10**4)
    )
    spaces = [gsw.SplineSpace(gsw.alternating_mesh(n, widths), degree) for n in sizes]
    norms = "L2", "Linf", "H1_semi"
    study = gsw.space_convergence(
        gsw.paper_problem(1), spaces, gsw.RK4(), steps=steps, norms=norms, points=degree + 4
    )
    return entries(study, ("eta", "u"), dict(zip(norms, norms, strict=True)))


def in_time(table: str, sizes: Sequence[int]) -> Table:
    degree, cells, widths = {
        "3a": (3, 60, UNIFORM),
        "3b": (3, 60, ALTERNATING),
        "3c": (5, 20, UNIFORM),
        "3d": (5, 30, ALTERNATING),
    }[table]
    space = gsw.SplineSpace(gsw.alternating_mesh(cells, widths), degree)
    # The longest steps are past the limit at first, until the water has sunk.
    with warnings.catch_warnings(action="ignore", category=gsw.StabilityWarning):
        study = gsw.time_convergence(
            gsw.paper_problem(2), space, gsw.RK4(), sizes, reference_steps=600
        )
    reference = {(600, name, "E_ref"): error for (name, _), error in study.reference_errors.items()}
    return entries(study, ("eta", "u"), {"E_star": "L2"}) | reference


def of_projection(table: str, sizes: Sequence[int]) -> Table:
    degree, widths = (3, UNIFORM) if table == "4" else (4, (0.5, 1.5))
    spaces = [gsw.SplineSpace(gsw.alternating_mesh(n, widths), degree) for n in sizes]
    norms = "L2", "Linf", "H1_semi", "H2_semi", "H3_semi", "H3"
    projection = gsw.L2Projection(points=degree + 2)
    study = gsw.projection_convergence(rough(), spaces, projection, norms=norms, points=degree + 2)
    return entries(study, ("v",), dict(zip(norms, norms, strict=True)))


@cache
def rough() -> sympy.Expr:
    """Return the C² function whose third derivative is exp x, sin πx, exp(-x), cos πx in turn."""
    x, pi = sympy.Symbol("x"), sympy.pi
    thrice_integrated = (
        sympy.exp(x),
        sympy.cos(pi * x) / pi**3,
        -sympy.exp(-x),
        -sympy.sin(pi * x) / pi**3,
    )
    v, pieces = sympy.S.Zero, []
    for i, piece in enumerate(thrice_integrated):
        gaps = [float((v - piece).diff(x, k).subs(x, i / 4)) for k in range(3)]
        v = piece + gaps[0] + gaps[1] * (x - i / 4) + gaps[2] * (x - i / 4) ** 2 / 2
        pieces.append((v, i == 3 or x < (i + 1) / 4))
    return sympy.Piecewise(*pieces)


def entries(study: gsw.Study, fields: Sequence[str], norms: dict[str, str]) -> Table:
    return {
        (int(size), field, quantity): error
        for field in fields
        for quantity, norm in norms.items()
        for size, error in zip(study.sizes, study.errors(field, norm), strict=True)
    }


def draw(results: dict[str, Table]) -> None:
    figure, axes = plt.subplots(1, len(PANELS), figsize=(10, 3.8), layout="constrained")
    for ax, (table, (title, quantity, counted, order)) in zip(axes, PANELS.items(), strict=True):
        printed = published(table)
        for field, symbol, colour in (("eta", "η", "#0072B2"), ("u", "u", "#D55E00")):
            keys = sorted(key for key in printed if key[1:] == (field, quantity))
            sizes, ours, theirs = np.transpose(
                [(k[0], results[table][k], printed[k]) for k in keys]
            )
            ax.loglog(sizes, ours, ".-", color=colour, label=f"{symbol}, computed")
            circles = ax.loglog(sizes, theirs, "ko", fillstyle="none", markersize=8)
        guide = 0.5 * ours[0] * (sizes / sizes[0]) ** -order
        ax.loglog(sizes, guide, ":", color="0.4")
        middle = np.sqrt(sizes[0] * sizes[-1]), 0.9 * np.sqrt(guide[0] * guide[-1])
        ax.text(*middle, f"slope −{order}  ", color="0.4", ha="right", va="top")
        ax.set_xticks(sizes[::2], [f"{size:.0f}" for size in sizes[::2]])
        ax.set_xticks([], minor=True)
        ax.set(
            xlabel=counted, ylabel="L² error" if counted == "cells" else "L² distance to 600 steps"
        )
        ax.set_title(f"Table {table}: {title}", fontsize="medium")
    circles[0].set_label("printed by Antonopoulos, Dougalis and Kounadis (2020)")
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.savefig("paper_tables.png", dpi=180)


def main(choice: str = "") -> None:
    tables = [table for table in TABLES if table.startswith(choice)]
    if not tables:
        sys.exit(f"There is no table {choice}; choose from {', '.join(TABLES)}.")
    results = {}
    for table in tables:
        ours = results[table] = computed(table)
        print(f"\nTable {table}\n size field quantity    computed   published deviation")
        for (size, field, quantity), theirs in published(table).items():
            value = ours[size, field, quantity]
            numbers = f"{value:12.4e}{theirs:12.4e}{value / theirs - 1:+10.2%}"
            print(f"{size:5} {field:5} {quantity:8}{numbers}")
    if not choice:
        draw(results)


if __name__ == "__main__":
    main(*sys.argv[1:2])
