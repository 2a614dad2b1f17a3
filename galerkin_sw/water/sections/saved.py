"""The layers of a channel as the arrays of a file, and back."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..._types import Array
from ...operators.callback import Variable
from .layer import Layer
from .layers import Layers
from .tiers import UNREACHED, Stacks, Tiers


def pack_layers(layers: Layers) -> tuple[dict[str, Variable], int]:
    """Return some variables, and the first version of the format that has them."""
    rows, owners = layers.stacks
    variables = {"stations": Variable("stations", layers.x, "x", "places of the sections")}
    says = "tables of the sections"
    if layers.tiers.spills is None:
        within = np.arange(owners.size) - owners.searchsorted(owners)
        table = np.zeros((len(Layer._fields), layers.x.size, within.max() + 1))
        table[0] = UNREACHED
        table[:, owners, within] = rows.T
        return variables | {"layers": Variable("layer_column stations layer", table, "", says)}, 2
    spills = layers.tiers.spills
    leads = np.asarray(layers.tiers.leads)
    return variables | {
        "layers": Variable("layer layer_column", rows, "", says),
        "layer_stack": Variable("layer", owners.astype(float), "", "stack of each layer"),
        "layer_spill": Variable("plain reach_end reach", spills, "depth", "depth of each plain"),
        "layer_lead": Variable("tier reach", leads, "depth", "lead of the left, right, lower bank"),
        "station_bank": Variable("plain stations", layers.banks, "bed", "level of each bank"),
    }, 3


def unpack_layers(arrays: Mapping[str, Array]) -> Layers:
    """Return what `pack_layers` stands for."""
    x = arrays["stations"]
    table = arrays["layers"]
    if table.ndim == 3:
        return Layers.at_equal_depth(x, Layer(*table))
    stacks = Stacks(table, arrays["layer_stack"].astype(np.intp))
    return Layers(
        x,
        stacks,
        Tiers(x.size, arrays["layer_spill"], arrays["layer_lead"]),
        arrays["station_bank"],
    )
