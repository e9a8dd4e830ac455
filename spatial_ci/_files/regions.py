"""Read fixed regions from a GIS file."""

from pathlib import Path
from typing import Any

import geopandas

from .._messages import listing


def read_regions(
    path: Path, name_column: str | None, select: list[str] | None, crs: Any
) -> geopandas.GeoDataFrame:
    """The regions of a file, labelled by name."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {str(path)!r}.")
    regions = geopandas.read_file(path)
    if not isinstance(regions, geopandas.GeoDataFrame):
        raise ValueError(f"{path} holds no geometry. Use a shapefile, GeoPackage or GeoJSON file.")
    if regions.crs is None and crs is None:
        raise ValueError(f"{path} has no CRS. Name it, as in --regions-crs EPSG:4326.")
    if crs is not None:
        regions = regions.set_crs(crs, allow_override=True)
    columns = [name for name in regions.columns if name != regions.geometry.name]
    column = name_column or next((c for c in columns if c.lower() == "name"), None)
    if column is not None:
        if column not in columns:
            raise ValueError(f"{path} has no column {column!r}, only {listing(columns, 20)}.")
        regions = regions.set_index(column)
        if not regions.index.is_unique:  # rows that share a name are parts of one region
            regions = regions.dissolve(level=0, sort=False, dropna=False)
    if select:
        names = regions.index.astype(str)
        if unknown := [name for name in select if name not in names]:
            raise ValueError(f"{path} has no region {listing(unknown)}. It has {listing(names)}.")
        regions = regions.iloc[names.get_indexer(select)]
    return regions
