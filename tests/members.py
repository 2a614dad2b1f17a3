"""Members of ensembles, which other processes must be able to import."""

import sys
import uuid

import numpy as np

import galerkin_sw as gsw


class OddError(Exception):
    """One that pickle cannot rebuild."""

    def __init__(self, one, other):
        super().__init__(f"{one} and {other}")


def end(how):
    if how == "oddly":
        raise OddError(1, 2)
    if how == "exit":
        sys.exit("no more")
    return uuid.uuid4()


def level(q):
    """Return a steady level in a canal that is 2 m deep."""
    shape = [(-4, 2), (-2, 0), (2, 0), (4, 2)]
    points = [(x, y, z - 1e-3 * x) for x in (0, 1000) for y, z in shape]
    canal = gsw.SaintVenant(
        gsw.SplineSpace(gsw.uniform_mesh(5, 0, 1000)),
        section=gsw.Survey(*np.transpose(points), n=0.03),
        left=gsw.Discharge(q),
        right=gsw.NormalDepth(),
    )
    return float(gsw.steady_state(canal)["eta"](0.0))
