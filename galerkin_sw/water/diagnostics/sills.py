"""The level over a sill that is so short that halved cells would lose it too."""

from __future__ import annotations

from typing import cast

import numpy as np

from ... import _checks as check
from ..._types import Data, Mask
from ...errors import ResolutionWarning
from ...operators.state import State
from ..quantities import Water
from ..wetdry.ground import crests_among, fine_points

#: The error in metres that is told. It is found in full, and not as a shift that understates it.
MATTERS = 0.05

#: The depths that are tried at a crest, as shares of the depth that the mesh has there.
SHARES = np.linspace(0.02, 1.5, 600)


def lost_sill(state: State, true_bed: Data, is_troubled: Mask) -> ResolutionWarning | None:
    """Warn if the water of a steady state would stand at another level on a true crest.

    The head there is kept, and Bernoulli's equation gives the subcritical depth on the true ground.
    If the head is too low for any, the flow is critical and the water behind the crest must rise.
    Finite volumes know the height of a crest, so the cells that are troubled are left out.
    """
    space = state.space
    water = cast(Water, state.layout.quantities)
    x = fine_points(space, true_bed)
    x = x[crests_among(space, check.sample(true_bed, x))]
    x = x[state.wet(x) & (state.froude(x) < 1) & ~is_troubled[space.nodes[1:-1].searchsorted(x)]]
    if not x.size:
        return None
    level = state["eta"](x)
    ground = check.sample(true_bed, x)
    head = level + state.velocity(x) ** 2 / (2 * water.gravity)

    depths = np.outer(state.depth(x), SHARES)
    areas = water.section(x[:, None], depths).area
    energies = depths + (state["q"](x)[:, None] / areas) ** 2 / (2 * water.gravity)
    errors = []
    for k, critical in enumerate(energies.argmin(axis=1)):
        rising = np.maximum.accumulate(energies[k, critical:])
        depth = np.interp(head[k] - ground[k], rising, depths[k, critical:])
        lacking = ground[k] + rising[0] - head[k]
        errors.append(max(abs(ground[k] + depth - level[k]), lacking))
    worst = np.argmax(errors)
    if not errors[worst] > MATTERS:
        return None
    return ResolutionWarning(
        f"The cells are too wide for the crest of the bed at x = {x[worst]:.6g}, where the steady "
        f"level is off by about {errors[worst]:.2g} m. If the flow is critical there, the level "
        "behind it is too low. Refine the mesh there."
    )
