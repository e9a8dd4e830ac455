"""Tell a result that was averaged, as by ``.mean("member")``, and take its tests away.

A mean of p-values is no p-value, and a mean of limits is no interval of the mean. xarray leaves no
note of an average, so it is known by its traces. Selecting and masking leave none of them.
"""

import numpy as np
import xarray as xr

from .._field.space.layout import Layout
from .._measures.declaration import limit_names
from .._measures.variables import (
    FLAG,
    N_SITES,
    OVERALL_P_VALUE,
    P_VALUE,
    Q_VALUE,
    SIGNIFICANT,
)
from .._messages import listing

NOTE = "Averaged results, so no test is shown"
TESTS = (P_VALUE.name, Q_VALUE.name, SIGNIFICANT.name, OVERALL_P_VALUE.name)
_WHOLE_NUMBERS = (SIGNIFICANT.name, FLAG.name, N_SITES.name)  # an average turns these into floats
EVIDENCE = (*TESTS, *_WHOLE_NUMBERS)  # the variables that ``has_averaged_tests`` reads
_ROUNDING = 1e-6  # allows for results that were stored as float32


def has_averaged_tests(result: xr.Dataset, layout: Layout) -> bool:
    """For a result in memory."""
    if not any(name in result for name in TESTS) and not _is_of_change(result):
        return False
    return (
        _has_shares_of_significant(result)
        or _has_floats_without_a_mask(result, layout)
        or _has_q_out_of_order(result, layout)
    )


def without_tests(result: xr.Dataset, names: list[str]) -> xr.Dataset:
    """The result without anything by which a figure of some variables would show a test."""
    if asked := [name for name in names if name in TESTS]:
        raise ValueError(
            f"This result has been averaged, and an average of {listing(asked)} is no test. Draw "
            "one result, picked with .sel(...), or pool ensemble members in the measure itself, "
            "as with dim=['member', 'time']."
        )
    limits = [limit for name in names for limit in limit_names(name) if limit not in names]
    return result.drop_vars([*TESTS, *limits], errors="ignore")


def _is_of_change(result: xr.Dataset) -> bool:
    return any(str(name).endswith("_change") for name in result.data_vars)


def _has_shares_of_significant(result: xr.Dataset) -> bool:
    if SIGNIFICANT.name not in result:
        return False
    significant = result[SIGNIFICANT.name].values
    return bool(((significant > 0) & (significant < 1)).any())


def _has_floats_without_a_mask(result: xr.Dataset, layout: Layout) -> bool:
    """A mask makes floats too, but then leaves NaN, or has cut a rectangle from the map."""
    present = [result[name] for name in _WHOLE_NUMBERS if name in result]
    if not present or any(one.dtype.kind != "f" for one in present):
        return False
    if OVERALL_P_VALUE.name in result:  # which a mask of sites spreads over the map
        overall = result[OVERALL_P_VALUE.name]
        is_masked = any(one.isnull().any() for one in present)
        return not is_masked and set(layout.dims).isdisjoint(overall.dims)
    return any((one % 1 > 0).any() for one in present)


def _has_q_out_of_order(result: xr.Dataset, layout: Layout) -> bool:
    """In any part of one map, q-values rise with p-values. Their medians or maxima do not."""
    if P_VALUE.name not in result or Q_VALUE.name not in result:
        return False
    p_values, q_values = (
        one.transpose(..., *layout.dims).values.reshape(-1, layout.size)
        for one in xr.broadcast(result[P_VALUE.name], result[Q_VALUE.name])
    )
    in_order = np.take_along_axis(q_values, np.argsort(p_values, axis=1), axis=1)
    return bool((np.diff(in_order, axis=1) < -_ROUNDING).any())
