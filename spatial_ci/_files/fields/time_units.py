"""The units and calendars of a time axis: unusual spellings, and what cannot be decoded."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..._field.time import dates, time_axis
from ..._messages import listing, one_of, warn

# CF's calendars, by their names without separators and a final "day" or "days".
_CALENDARS = {
    "": "standard",
    "standard": "standard",
    "gregorian": "gregorian",
    "proleptic": "proleptic_gregorian",
    "prolepticgregorian": "proleptic_gregorian",
    "julian": "julian",
    "360": "360_day",
    "365": "noleap",
    "noleap": "noleap",
    "366": "all_leap",
    "allleap": "all_leap",
}
_WEEKS = re.compile(r" *(?:week|wk)s?( +since .*)", re.IGNORECASE)
_FIX = (
    "Open it with xarray.open_dataset(..., decode_times=False), correct the attributes of the "
    "time axis, and pass that Dataset to sci.open_field."
)


def _calendar(attrs: Mapping[Any, Any]) -> str:
    return _calendar_named(str(attrs.get("calendar", "standard")))


def checked_calendar(given: Any) -> str:
    """CF's name for a user's ``calendar`` argument."""
    calendar = _calendar_named(str(given))
    one_of("calendar", calendar, tuple(dict.fromkeys(_CALENDARS.values())))
    return calendar


def _calendar_named(stated: str) -> str:
    """CF's name for a calendar, or else the name as it stands."""
    return _CALENDARS.get(re.sub(r"[\s_-]|days?\s*$", "", stated.lower()), stated)


def decoded(numbers: NDArray, attrs: Mapping[Any, Any]) -> NDArray | None:
    """As ``dates.decoded``, also for weeks and for calendars such as "360"."""
    units = str(attrs.get("units"))
    if weeks := _WEEKS.fullmatch(units):
        units = "days" + weeks[1]
        numbers = 7 * numbers.astype(float)
    return dates.decoded(numbers, {"units": units, "calendar": _calendar(attrs)})


def _claims_dates(time: xr.DataArray | xr.Variable) -> bool:
    return dates.counts_time(time.attrs) or " since " in str(time.attrs.get("units")).lower()


def why_undecoded(field: xr.DataArray) -> str | None:
    """Why a time coordinate is still numbers, although its units speak of dates."""
    for name, time in field.coords.variables.items():
        is_time = name in field.dims or time_axis.is_labelled_time(name, time)
        if is_time and time.dtype.kind in "iuf" and _claims_dates(time):
            return f"{name!r} stays as numbers, because {_reason(time.attrs)}"
    return None


def _reason(attrs: Mapping[Any, Any]) -> str:
    units = str(attrs["units"])
    calendar = _calendar(attrs)
    if decoded(np.zeros(1), {"units": "days since 2000-01-01", "calendar": calendar}) is None:
        return f"its calendar {calendar!r} is none of CF's, such as 'noleap' or '360_day'"
    unit, *start = re.split(" +since +", units.strip(), maxsplit=1, flags=re.IGNORECASE)
    if start and decoded(np.zeros(1), {"units": f"{unit} since 2000-01-01"}) is None:
        return f"{unit!r} is not a known unit of time"
    if start and decoded(np.zeros(1), attrs) is None:
        return f"{start[0]!r} is not a date of the calendar {calendar!r}"
    return f"some of its values are missing, or are no dates in {units!r}"


def warn_of_undecoded(label: str, doubt: str) -> None:
    warn(f"{label}: {doubt}. Seasons and years need dates. {_FIX}")


def require_same(times: list[xr.DataArray]) -> None:
    """Refuse to join axes of numbers that count different things."""
    if not any(map(_claims_dates, times)):  # years or counts need not state their units
        times = [time for time in times if time.attrs.get("units")]
    counted = {_what_is_counted(time): time for time in times}
    if len(counted) > 1:
        stated = [
            f"{time.attrs.get('units', 'no units')} ({_calendar(time.attrs)} calendar)"
            for time in counted.values()
        ]
        raise ValueError(
            f"The files' times are not dates, and they count in different units, "
            f"{listing(stated)}. For each file: {_FIX}"
        )


def _what_is_counted(time: xr.DataArray) -> tuple[str, ...]:
    unit, *start = str(time.attrs.get("units")).lower().split() or [""]
    unit = unit.removesuffix("s")
    return "year" if unit == "yr" else unit, *start, _calendar(time.attrs)
