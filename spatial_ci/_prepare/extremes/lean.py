"""Tell from a result of ``extremes`` alone how much of it was decided by lot.

Of tied steps, those with the highest lots become extreme. Lots follow from the place and the time
stamp, so they can be drawn again. On a scale from -1/2 to 1/2, the mean lot of the extreme steps is
the field's *lean*. Without ties it is 0, but for chance.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._definition import Definition
from ..._engine import engine_for
from ..._field.field import Field
from ..._kernels.extremes import lots
from ..._measures.change_doubts import Lean
from . import keys

_MOST_VALUES = 2**21  # of the sample of sites; the lean is then known to about 0.001
_FEWEST_SITES = 16
_VARIANCE_OF_A_LOT = 1 / 12


def lean_of(field: Field, definition: Definition) -> Lean:
    """Of all ensemble members and other kept labels together. It is lazy if the field is."""
    field = field.with_time_last()
    assert field.roles is not None
    layout = field.layout
    steps = field.steps()
    stamps = len(steps) // steps.ensemble_size

    sites = max(_MOST_VALUES // stamps, _FEWEST_SITES)
    row_stride = min(math.ceil(math.sqrt(layout.size / sites)), layout.shape[0])
    column_stride = min(math.ceil(layout.size / sites / row_stride), layout.shape[1])
    sample = np.s_[..., row_stride // 2 :: row_stride, column_stride // 2 :: column_stride]
    site_keys = keys.site_keys(field, definition.seed).transpose(*layout.dims).values
    site_keys = layout.arrange(site_keys)[sample].flatten()

    # Ensemble members share their lots, so their extremes are added up.
    is_extreme = field.values[sample] == 1
    leading_axes = is_extreme.ndim - len(field.roles.in_time) - 2
    events = is_extreme.sum(axis=tuple(range(leading_axes)))
    if field.lazy:
        events = events.rechunk(-1, method="tasks")
    by_site = events.reshape(stamps, len(site_keys)).T
    job = partial(_lean, site_keys, keys.step_keys(steps)[:stamps])
    dtypes = dict.fromkeys(Lean._fields, np.dtype(float))
    return Lean(**engine_for(field.lazy).apply(job, [by_site], dtypes))


def _lean(site_keys: NDArray, step_keys: NDArray, events: NDArray) -> dict[str, float]:
    """From the number of extremes on (site, stamp)."""
    drawn = np.zeros(events.shape)
    lots.spread_ties(drawn, np.ones(len(drawn)), np.array(site_keys), np.array(step_keys))
    total = max(int(events.sum()), 1)
    return {
        "value": np.sum(events * drawn) / total,
        "variance": _VARIANCE_OF_A_LOT * np.sum(events**2) / total**2,
    }
