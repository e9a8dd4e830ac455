"""Open gridded and CF station files, with all that they say about themselves."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import xarray as xr


def open_field(
    paths: Any,
    variable: str | None = None,
    *,
    group: str | None = None,
    crs: Any = None,
    units: Literal["km", "m"] | None = None,
    calendar: str | None = None,
    na_values: Sequence[float] | float | None = None,
    valid_range: bool = True,
    chunks: int | Mapping[str, int] | Literal["auto"] | None = None,
    zero_is_gap: bool | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Open a field lazily from NetCDF, Zarr, GeoTIFF or GRIB, or from an open Dataset.

    Picking a variable from a Dataset loses its CRS, cell bounds, areas, time bounds and station
    names. This keeps them, applies the valid range, and joins files by time.

    Parameters
    ----------
    paths : path, URL, pattern, store, Dataset, DataArray, or several of those
        Several must follow each other in time, in any order. A URL is an OPeNDAP address or any
        that fsspec knows. Zarr may be zipped. GRIB needs the package cfgrib. What is already
        open is decoded and checked as a file is, and is not changed.
    variable : str, optional
        Needed if there are several. It may include a group, as in ``"daily/pr"``.
    group : str, optional
        The NetCDF or Zarr group, if several hold the variable.
    crs : optional
        Anything that ``pyproj.CRS`` accepts, for a grid whose CRS is absent or wrong.
    units : {"km", "m"}, optional
        The units of projected x and y, if the file does not say.
    calendar : str, optional
        Convert the dates to this CF calendar, so that files on different ones can be joined.
    na_values : float or sequence of float, optional
        Codes for gaps that the file does not declare, such as ``-9999``.
    valid_range : bool
        Whether values outside ``valid_range``, ``valid_min`` and ``valid_max`` are gaps.
    chunks : int, dict or "auto", optional
        As for ``DataArray.chunk``. By default they follow the file's.
    zero_is_gap : bool, optional
        Whether a fill value of 0, which is the default of Zarr 2, marks gaps. By default it does,
        with a warning if the zeros look like data, such as dry days.
    storage_options : dict, optional
        For the fsspec file system of a URL, such as ``{"anon": True}``.

    Returns
    -------
    xarray.DataArray
        Backed by dask. Its ``close()``, or a ``with`` block, releases the files opened here.

    Examples
    --------
    >>> maxima = sci.M4.example("4.1").simulate(30, seed=1)
    >>> maxima[:20].to_netcdf("part1.nc")
    >>> maxima[20:].to_netcdf("part2.nc")
    >>> sci.open_field("part*.nc").shape
    (30, 10, 10)
    >>> with xr.open_dataset("part1.nc") as data:
    ...     sci.open_field(data).shape
    (20, 10, 10)
    """
    from .formats import close_all
    from .joining import joined
    from .sources import sources_of
    from .variable import Reading, read_part, with_user_crs_and_units

    if zero_is_gap not in (None, True, False):
        raise ValueError(f"zero_is_gap must be True, False or None, not {zero_is_gap!r}.")
    sources = sources_of(paths, storage_options)
    is_joined = len(sources) > 1
    reading = Reading(variable, group, na_values, valid_range, zero_is_gap, chunks, is_joined)
    closers: list[Callable[[], None]] = []
    parts = []
    try:
        for source in sources:
            opened = source.open()
            closers += opened.closers
            parts.append(read_part(opened, source.label, reading))
        field = with_user_crs_and_units(joined(parts, sources, calendar), crs, units)
    except BaseException:
        close_all(closers)
        raise
    if origins := tuple(origin for source in sources for origin in source.origins):
        field.encoding |= {"source": origins[0], "sources": origins}
    field.set_close(partial(close_all, closers))
    return field
