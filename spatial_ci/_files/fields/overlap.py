"""Refuse files that cover the same time, even if they stamp it differently."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..._field.time import time_axis
from ..._field.time.time_axis import DAY, MONTH, YEAR

# Steps that are periods of the calendar, with the parts of a date that name one.
_PERIODS = {DAY: ("year", "month", "day"), MONTH: ("year", "month"), YEAR: ("year",)}
_UNEVEN = 0.12  # months differ in length by up to this share


def refuse(times: list[xr.DataArray], names: list[str]) -> None:
    """Raise if two of the files' axes hold the same step."""
    file = np.repeat(np.arange(len(times)), [time.size for time in times])
    merged = xr.DataArray(np.concatenate([time.values for time in times]), dims="step")
    index = merged.to_index()
    if index.has_duplicates:
        pair = index.get_indexer_for(index[index.duplicated()][:1])[:2]
    else:
        pair = _same_step(merged, file, has_units="units" in times[0].attrs)
    if len(pair):
        first, second = (f"{names[file[k]]} has {index[k]}" for k in pair)
        raise ValueError(
            f"The files overlap in time: {first}, and {second}. Leave one out, or if they are "
            "members or other parts of one step, open them one by one and join them with "
            "xarray.concat."
        )


def _same_step(merged: xr.DataArray, file: NDArray, has_units: bool) -> NDArray:
    """The places of the first two stamps of different files that stand for one step, if any."""
    none = np.empty(0, int)
    known = np.flatnonzero(merged.notnull())
    dated = time_axis.holds_dates(merged)
    if dated:
        elapsed = time_axis.seconds(merged.values[known])
    elif merged.dtype.kind in "iuf" and (has_units or (merged % 1).any()):
        elapsed = merged.values[known].astype(float)
    else:  # whole years and other labels are the same only if they are equal
        return none
    order = known[np.argsort(elapsed)]
    elapsed = np.sort(elapsed)
    file = file[order]
    gaps = np.diff(elapsed)
    own = {number: elapsed[file == number] for number in np.unique(file)}
    steps = {number: _usual_step(np.diff(stamps)) for number, stamps in own.items()}
    periods = {number: _period(np.diff(stamps)) for number, stamps in own.items()}
    if _take_turns(gaps, list(steps.values())):
        return none
    period_of_all = _period(gaps)
    for k in np.flatnonzero(np.diff(file)):
        pair = order[k : k + 2]
        earlier = file[k]
        later = file[k + 1]
        finer = min(earlier, later, key=lambda number: steps[number])
        step = steps[finer]
        period = periods[finer] if np.isfinite(step) else period_of_all
        spans_overlap = own[later][0] < own[earlier][-1]
        if dated and period:
            same = _in_one_period(merged[pair], period)
        elif spans_overlap:  # which is sound if each file holds a season of every year
            same = gaps[k] < 0.75 * (min(step, YEAR) if dated else step)
        else:
            same = np.isfinite(step) and gaps[k] < 0.1 * (min(step, DAY) if dated else step)
        if same:
            return pair
    return none


def _usual_step(gaps: NDArray) -> float:
    """The lower median, which is a gap that occurs. It is infinite for a single stamp."""
    return float(np.quantile(gaps, 0.5, method="lower")) if len(gaps) else np.inf


def _period(gaps: NDArray) -> tuple[str, ...]:
    """The parts of a date that name a step, if most steps are days, months or years."""
    for seconds, parts in _PERIODS.items():
        tolerance = min(_UNEVEN * seconds, 6 * DAY)
        if np.count_nonzero(abs(gaps - seconds) <= tolerance) > len(gaps) / 2:
            return parts
    return ()


def _in_one_period(pair: xr.DataArray, period: tuple[str, ...]) -> bool:
    return all(len(set(getattr(pair.dt, part).values)) == 1 for part in period)


def _take_turns(gaps: NDArray, steps: list[float]) -> bool:
    """Whether three or more files make one even record, as with a file for each hour of the day.

    Two files cannot be told from two versions of one record, stamped at midnight and at noon.
    """
    if len(steps) < 3:
        return False
    is_even = np.ptp(gaps) <= _UNEVEN * gaps.max()
    return bool(is_even and min(steps) > 2.5 * gaps.max())
