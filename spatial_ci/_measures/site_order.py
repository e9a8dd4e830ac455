"""An order of sites that does not depend on how they are stored."""

import numpy as np
from numpy.typing import NDArray

from .._field.field import Field
from .._field.space import sphere
from .._regions.labels import label_order


def by_place(field: Field, sites: NDArray) -> NDArray:
    """From south to north, then from west to east, and then by label."""
    layout = field.layout
    x, y = layout.position(sites)
    if layout.spherical:
        x = sphere.short_way(x)
    return sites[np.lexsort((label_order(field)[sites], x.round(9), y))]
