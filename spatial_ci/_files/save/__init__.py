"""Write results to files."""

import os
from pathlib import Path

import xarray as xr

from ..._measures.results import as_dataset
from ..._messages import listing
from . import arrays, gis, tables
from .safely import check_target, is_input_of, replacing, with_home

WRITERS = {
    ".nc": arrays.write_netcdf,
    ".nc4": arrays.write_netcdf,
    ".zarr": arrays.write_zarr,
    ".tif": gis.write_geotiff,
    ".tiff": gis.write_geotiff,
    ".gpkg": gis.write_geopackage,
    ".csv": tables.write_csv,
}


def check_format(path: Path) -> None:
    """Refuse an extension that names no format."""
    if path.suffix.lower() not in WRITERS:
        raise ValueError(f"{path.name!r} must end in one of {listing(WRITERS, 10)}.")


def save(data: xr.Dataset | xr.DataArray, path: str | os.PathLike[str], overwrite: bool) -> None:
    """Write a result in the format that the extension names."""
    path = with_home(path)
    result = as_dataset(data)
    check_format(path)
    check_target(path, overwrite, is_input_of(path, result), "overwrite=True")
    with replacing(path) as draft:
        WRITERS[path.suffix.lower()](result, draft)
