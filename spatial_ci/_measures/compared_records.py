"""How a result of ``change`` names its two records, and how to read that back.

Users' files hold these attributes. Results of releases before 0.3.0 have none of them.
"""

import re
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._field.field import Field
from .._field.space.crs import is_mapping
from .._field.time import time_axis
from .._field.time.stamps import Stamps
from .output import FINDINGS, files_of
from .results import as_text

RECORDS = ("before", "after")
# The kept dimensions. The names and periods hold along these, and not along any that a user adds.
FOR_EACH = "compared_for_each"
# What is extreme in the second record, if the attribute "extremes" does not hold for it.
AFTER_EXTREMES = "after_extremes"
# The attributes of the first record in which the second may differ, and its own name for each.
_IF_DIFFERENT = {
    "extremes": AFTER_EXTREMES,
    "other_extremes": f"other_{AFTER_EXTREMES}",
    "dim": "after_dim",
}

MONTHS = (
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
)
_NAMING_ATTRIBUTES = ("source_id", "source", "title", "long_name")
_LONGEST_NAME = 60
_PLAUSIBLE_YEARS = (1000, 3000)  # of numbers along a dimension that is not called time


def attributes(before: Field, after: Field, counted: bool) -> dict[str, str]:
    """The period of each record that has one, and its name if the two names differ."""
    periods = _periods(before, after, counted)
    names = _names(before.original, after.original)
    found: dict[str, str] = {}
    for record, period, name in zip(RECORDS, periods, names, strict=True):
        found |= {f"{record}_period": period, f"{record}_name": name}
    return {key: text for key, text in found.items() if text}


def differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, str]:
    """The attributes of the second record that the first record's do not state."""
    return {
        own_name: str(after.get(name))
        for name, own_name in _IF_DIFFERENT.items()
        if after.get(name) != before.get(name)
    }


def read(attrs: Mapping[Any, Any], record: str) -> tuple[str, str]:
    """The name and the period of "before" or "after". Each is empty if it is not stated."""
    return str(attrs.get(f"{record}_name", "")), str(attrs.get(f"{record}_period", ""))


def _periods(before: Field, after: Field, counted: bool) -> list[str]:
    """The years, and also the months if the two records differ in those."""
    times = [_times(field) for field in (before, after)]
    periods = [_years_as_text(one) for one in times]
    if not all(map(_are_dates, times)):
        return periods
    if counted:
        months = [_months_as_text(_months_of(one)) for one in times]
    else:
        months = list(map(_months_of_blocks, (before, after), times))
    if months[0] == months[1] or not all(months):
        return periods
    return [f"{own} of {years}" for own, years in zip(months, periods, strict=True)]


def _months_of_blocks(field: Field, dates: NDArray) -> str:
    """Empty for maxima from elsewhere, whose stamps do not say which months they cover."""
    attrs = field.original.attrs
    if "block_months" in attrs:
        return _months_as_text({int(month) - 1 for month in str(attrs["block_months"]).split()})
    return f"blocks from {_months_as_text(_months_of(dates))}" if "block_extreme" in attrs else ""


def _times(field: Field) -> NDArray:
    """The dates or years of a record; empty if its replicates have neither."""
    data = field.original
    for dim in field.replicate_dims:
        if (dates := time_axis.dates_along(data, dim)) is not None:
            return dates[pd.notnull(dates)]
    for dim in field.replicate_dims:
        if dim in data.coords and _are_years(dim, data[dim].values):
            return data[dim].values
    return np.empty(0, int)


def _are_years(dim: Hashable, labels: NDArray) -> bool:
    if labels.dtype.kind not in "iuf" or labels.size == 0 or np.any(labels % 1 != 0):
        return False
    first, last = _PLAUSIBLE_YEARS
    return dim == "year" or bool(first <= labels.min() and labels.max() <= last)


def _are_dates(times: NDArray) -> bool:
    return times.dtype.kind in "MO" and times.size > 0


def _years_as_text(times: NDArray) -> str:
    years = np.unique(Stamps.tidied(times).years if _are_dates(times) else times).astype(int)
    if len(years) < 2:
        return "".join(map(str, years))
    span = f"{years[0]}-{years[-1]}"
    counted = np.unique(_years_of_seasons(times)) if _are_dates(times) else years
    return span if len(counted) == np.ptp(counted) + 1 else f"{len(counted)} years in {span}"


def _years_of_seasons(dates: NDArray) -> NDArray:
    """The year of each date, where a season that spans New Year counts as one year."""
    absent = set(range(12)) - _months_of(dates)
    first_month = max(absent, default=-1) + 1
    return (Stamps.tidied(dates).month_numbers - first_month) // 12


def _months_of(dates: NDArray) -> set[int]:
    """January is 0."""
    return set((Stamps.tidied(dates).month_numbers % 12).tolist())


def _months_as_text(months: set[int]) -> str:
    if len(months) == len(MONTHS):
        return "all months"
    firsts = [month for month in sorted(months) if (month - 1) % 12 not in months]
    runs = []
    for first in firsts:
        last = first
        while (last + 1) % 12 in months:
            last = (last + 1) % 12
        runs.append("-".join(MONTHS[month][:3] for month in dict.fromkeys([first, last])))
    return ", ".join(runs)


def _names(before: xr.DataArray, after: xr.DataArray) -> tuple[str, str]:
    """The first kind of name that both records have and that tells them apart."""
    for old, new in _possible_names(before, after):
        old = _shortened(old)
        new = _shortened(new)
        if old and new and old != new:
            return old, new
    return "", ""


def _possible_names(before: xr.DataArray, after: xr.DataArray) -> Iterator[tuple[str, str]]:
    yield str(before.name or ""), str(after.name or "")
    of_after = _single_labels(after)
    for name, label in _single_labels(before).items():
        yield label, of_after.get(name, "")
    for key in _NAMING_ATTRIBUTES:
        yield str(before.attrs.get(key, "")), str(after.attrs.get(key, ""))
    yield _file_name(before), _file_name(after)


def _single_labels(data: xr.DataArray) -> dict[Hashable, str]:
    """What ``.sel`` leaves behind, such as the model or the scenario."""
    return {
        name: f"{name} {as_text(label.values[()])}"
        for name, label in data.coords.variables.items()
        if label.ndim == 0 and name not in FINDINGS and not is_mapping(label)
    }


def _file_name(data: xr.DataArray) -> str:
    """Without its folders, or the query of an address, which are nobody else's business."""
    files = set(files_of(data))
    if len(files) != 1:
        return ""
    path, _, _ = str(files.pop()).partition("?")
    return re.split(r"[/\\]", path.rstrip("/"))[-1]


def _shortened(name: str) -> str:
    """The middle goes, since the names of files often differ only at the end."""
    name = " ".join(name.split())
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}...{name[-half:]}"
