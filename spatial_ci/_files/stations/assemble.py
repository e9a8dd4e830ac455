"""From observations to a field on replicate and station."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..._messages import listing, warn
from .headings import folded
from .shapes import Observations
from .table import Table


def as_array(parts: list[Observations], water_year: int | None) -> tuple[xr.DataArray, Table]:
    """The field of one or several tables, and what they say of places."""
    if len(parts) > 1 and all(
        one.name is None and one.labels == parts[0].labels[:1] for one in parts
    ):
        stems = [Path(one.places.name).stem for one in parts]
        # One heading for all is a quantity, unless the files are the years of one station.
        if not all(
            str(one.times.flat[0])[:4] in stem for one, stem in zip(parts, stems, strict=True)
        ):
            parts = [
                one._replace(labels=[stem], name=one.labels[0])
                for one, stem in zip(parts, stems, strict=True)
            ]
    labels = pd.Index([label for one in parts for label in one.labels], object).unique()
    if len({one.times.dtype.kind for one in parts}) > 1:
        raise ValueError("Some of the files hold dates and others years. Read them separately.")
    parts = [
        one._replace(stations=labels.get_indexer(one.labels).astype(np.int32)[one.stations])
        for one in parts
    ]
    times = _distinct_times(parts)
    peaks = times.dtype.kind == "M" and (water_year is not None or _are_peaks(parts, len(times)))
    if peaks:
        parts = _by_water_year(parts, water_year)
        times = _distinct_times(parts)
    grid = np.full((len(times), len(labels)), np.nan)
    cells = [
        (times.get_indexer(one.times.ravel()).reshape(one.times.shape), one.stations)
        for one in parts
    ]
    for one, cell in zip(parts, cells, strict=True):
        np.fmax.at(grid.ravel(), (cell[0] * len(labels) + cell[1]).ravel(), one.values.ravel())
    for one, cell in zip(parts, cells, strict=True) if water_year is None else ():
        if (lost := grid[cell] > one.values).any():
            row, column, lines = np.broadcast_arrays(*cell, one.lines)
            same = (row == row[lost][0]) & (column == column[lost][0])
            raise ValueError(
                f"{one.places.name}, lines {lines[same][:4].tolist()}: the station "
                f"{labels[column[lost][0]]!r} has different values for {times[row[lost][0]]}. Keep "
                "one, or tell them apart with station_column=, time_column= or value_column=..."
            )
    coords = {"replicate": times.to_numpy(), "station": labels.to_numpy()}
    rows = pd.concat(
        [one.places.frame for one in parts if one.places.header == parts[0].places.header]
    )
    return xr.DataArray(grid, coords, ("replicate", "station"), parts[0].name or "value"), replace(
        parts[0].places, frame=rows
    )


def _distinct_times(parts: list[Observations]) -> pd.Index:
    return pd.Index(np.unique(np.concatenate([pd.unique(one.times.ravel()) for one in parts])))


def _dated(parts: list[Observations]) -> pd.DataFrame:
    """The station and month of each value."""
    columns = [np.broadcast_arrays(one.stations, one.times, one.values) for one in parts]
    stations, times, values = (
        np.concatenate([a.ravel() for a in one]) for one in zip(*columns, strict=True)
    )
    return pd.DataFrame({"station": stations, "month": times.astype("M8[M]").astype(int)})[
        ~np.isnan(values)
    ]


def _are_peaks(parts: list[Observations], dates: int) -> bool:
    """Whether stations have about one value a year, each on days of its own."""
    years = sum(np.ptp(one.times).astype("m8[D]").astype(int) // 365 + 1 for one in parts)
    if sum(np.count_nonzero(~np.isnan(one.values)) for one in parts) > 2 * years * max(
        len(one.labels) for one in parts
    ):
        return False
    months = _dated(parts).sort_values("month").groupby("station").month
    return bool(months.diff().median() >= 8 and dates > 1.5 * months.size().max())


def _by_water_year(parts: list[Observations], first: int | None) -> list[Observations]:
    """Label peaks by the year in which their water year ends."""
    if first is None and all(one.years is not None for one in parts):
        stated = [one._replace(times=one.years) for one in parts if one.years is not None]
        if not any(
            pd.MultiIndex.from_arrays([one.stations, one.times]).has_duplicates for one in stated
        ):
            return stated
    if first is None:
        peaks = _dated(parts)
        years = {
            month: _water_years(peaks.month.to_numpy(), month) for month in (10, *range(1, 13))
        }
        fits = [month for month in years if not peaks.assign(month=years[month]).duplicated().any()]
        if not fits or any(np.ptp(years[month] - years[fits[0]]) for month in fits):
            raise ValueError(
                "These look like dated annual peaks, but the dates do not show in which month a "
                "water year starts. Name it, as in water_year=10."
            )
        first = fits[0]
    return [
        one._replace(times=_water_years(one.times.astype("M8[M]").astype(int), first))
        for one in parts
    ]


def _water_years(months: NDArray, first: int) -> NDArray:
    return (months + (13 - first) % 12) // 12 + 1970


def merged_spellings(data: xr.DataArray) -> xr.DataArray:
    """Join stations that differ only in case or accents, share a place and never disagree."""
    labels, values, dropped = data.station.values, data.values, []
    spots = np.array(
        [data[name].values for name in ("lon", "lat", "x", "y") if name in data.coords]
    ).reshape(-1, len(labels))
    first: dict[str, int] = {}
    for place, label in enumerate(labels):
        kept = first.setdefault(folded(label).lstrip("0") if len(spots) else folded(label), place)
        if (
            kept != place
            and np.array_equal(spots[:, kept], spots[:, place], equal_nan=True)
            and not (abs(values[:, kept] - values[:, place]) > 0).any()
        ):
            values[:, kept] = np.fmax(values[:, kept], values[:, place])
            dropped.append(place)
    if dropped:
        warn(f"These are read as other spellings of a station: {listing(labels[dropped])}.")
    return data.drop_isel(station=dropped) if dropped else data
