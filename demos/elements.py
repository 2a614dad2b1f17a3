"""Hermite elements against splines at equal unknowns, on uniform and nonuniform meshes."""

from collections.abc import Sequence

import matplotlib.pyplot as plt

import galerkin_sw as gsw

MESHES = {"uniform": (1.0,), "alternating": (1.2, 0.8)}
SPACES = (gsw.SplineSpace, 3), (gsw.HermiteSpace, 3), (gsw.SplineSpace, 5), (gsw.HermiteSpace, 5)
COLOURS = {gsw.SplineSpace: "#0072B2", gsw.HermiteSpace: "#D55E00"}


def main(unknowns: Sequence[int] = (24, 48, 96)) -> dict[tuple[str, str], float]:
    problem = gsw.paper_problem(2)
    figure, (top, bottom) = plt.subplots(2, 2, figsize=(9, 6), layout="constrained")
    rates = {}
    for ax, (mesh, widths) in zip(bottom, MESHES.items(), strict=True):
        for (family, degree), line in zip(SPACES, ("o-", "o-", "s--", "s--"), strict=True):
            a_cell = 1 if family is gsw.SplineSpace else (degree + 1) // 2
            spaces = [family(gsw.alternating_mesh(n // a_cell, widths), degree) for n in unknowns]
            study = gsw.space_convergence(problem, spaces)
            name = f"{family.__name__} {degree}"
            rates[mesh, name] = study.rates()[-1]
            print(
                f"{mesh:12}{name:15} error {study.errors()[-1]:.1e}, rate {rates[mesh, name]:.1f}"
            )
            sizes = [space.size for space in spaces]
            ax.loglog(sizes, study.errors(), line, color=COLOURS[family], label=name)
        ax.set(xlabel="unknowns", ylabel="L² error of η", title=f"{mesh} mesh", ylim=(5e-14, 1e-3))
        ax.set_xticks(unknowns, map(str, unknowns))
        ax.minorticks_off()

    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    gsw.plot_basis(gsw.SplineSpace(gsw.uniform_mesh(5)), ax=top[0])
    gsw.plot_basis(gsw.HermiteSpace(gsw.uniform_mesh(3)), ax=top[1])
    plt.savefig("elements.png", dpi=180)
    return rates


if __name__ == "__main__":
    main()
