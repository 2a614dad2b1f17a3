"""The step at which a source is followed accurately, if the waves allow far longer ones."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..._types import TINY, Array, Complexes, Values
from ...integrators.differences import CENTRAL_STEP
from ...integrators.eigenvalues import ACCURATE
from ...integrators.semidiscretisation import FrozenStep
from ...kernels.schedule.workspace import Points, read
from ..scheme.scheme import Scheme
from .characteristics import derivative, mass_of_the_longest_wave

#: The most steps that this asks of a run: for a mode that decays, and so is soon over, and for any.
FOR_DECAY, FOR_ANY = 100, 2000

#: The e-folds in a run from which a decay is stiff: steps that are merely stable then end it too.
STIFF = 60.0


def accurate_step(scheme: Scheme, y: Array, start: float, end: float) -> float:
    """Return the longest accurate step, from ∂S/∂w of a first state at some times of the run."""
    if not scheme.equations.has_other_source:
        return np.inf
    first, *later = (_modes(scheme, t, y) for t in np.linspace(start, end, 3).tolist())
    modes = np.concatenate([first, *later])
    decays = -modes.real > np.abs(modes.imag)
    least = (end - start) / np.where(decays, FOR_DECAY, FOR_ANY)
    steps = np.maximum(ACCURATE / np.abs(modes), least)
    is_stiff = -first.real.min(initial=0.0) * (end - start) > STIFF
    return float(steps[~(decays & is_stiff)].min(initial=np.inf))


def step_at_its_pace(step: FrozenStep, end: float) -> float:
    """Return the longest accurate step for a state, whose frequency is √(|J² y'| / |y'|)."""
    scales = step.scales()
    weights = np.divide(1, scales, np.zeros(scales.shape), where=scales > 0)
    (direction,) = step.rates([step.t], step.y[None])
    sizes = [np.linalg.norm(weights * direction)]
    for _ in range(2):
        if not 0 < sizes[-1] < np.inf:
            return np.inf
        nudge = CENTRAL_STEP / abs(weights * direction).max()
        states = step.y + np.multiply.outer([nudge, -nudge], direction)
        direction = np.subtract(*step.rates([step.t] * 2, states)) / (2 * nudge)
        sizes.append(np.linalg.norm(weights * direction))
    return float(
        np.fmax(ACCURATE * np.sqrt(sizes[0] / (sizes[2] + TINY)), (end - step.t) / FOR_ANY)
    )


def _modes(scheme: Scheme, t: float, y: Array) -> Complexes:
    """Return the eigenvalues in the middle of each cell, where the source is smooth."""
    equations = scheme.equations
    view = equations.at_points(t, y)

    def source(near: Points) -> list[Values]:
        return equations.other_source(equations.followed(view, partial(read, near)))

    count = len(equations.fields)
    narrow, wide = matrices = np.zeros((2, *view.x.shape, count, count))
    for matrix, widening in zip(matrices, (1, 10), strict=True):
        for j, name in enumerate(equations.fields):
            size = widening * equations.size(view, name)
            column = derivative(equations, source, view, name, size)
            for i, entry in enumerate(column):
                matrix[..., i, j] = entry
    # A jump, such as dry friction at rest, only looks like a mode.
    sizes = np.array([equations.size(view, name).max() for name in equations.fields])
    doubt, rate = np.abs([narrow - wide, wide] * (sizes / sizes[:, None])).max(axis=(-2, -1))
    is_smooth = doubt < 0.1 * rate
    for i, weight in scheme.mass.weights.items():
        mass = mass_of_the_longest_wave(weight(scheme.unknowns.points()), equations.length)
        narrow[..., i, :] /= np.expand_dims(mass, -1)
    middle = len(narrow) // 2
    return np.linalg.eigvals(narrow[middle][is_smooth[middle]]).ravel().astype(complex)
