"""Read fixed regions, or the places of stations, from a GIS file."""

import zipfile
from pathlib import Path
from typing import Any

import geopandas

from .._messages import listing
from .paths import local_path


def read_layer(path: Path | str, layer: str | None) -> geopandas.GeoDataFrame:
    """One layer of a file, or of the files anywhere in a zip archive."""
    path = local_path(path)
    if not path.exists():
        raise FileNotFoundError(f"There is no file {str(path)!r}.")
    files = [str(path)]
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not Path(name).name.startswith(".")]
        kinds = (".shp", ".gpkg", ".geojson")
        files = [
            f"/vsizip/{path.resolve()}/{name}" for name in names if name.lower().endswith(kinds)
        ]
    layers: dict[str, str] = {}
    for file in files:
        with_geometry = geopandas.list_layers(file).dropna()
        layers |= dict.fromkeys(with_geometry["name"], file)
    if not layers:
        raise ValueError(f"{path} holds no geometry. Use a shapefile, GeoPackage or GeoJSON file.")
    if layer not in layers and (layer is not None or len(layers) > 1):
        raise ValueError(
            f"{path} has the layers {listing(layers, 20)}. Choose one with --layer for regions, "
            "or pass geopandas.read_file(..., layer=...) in Python."
        )
    layer = layer or next(iter(layers))
    return geopandas.read_file(layers[layer], layer=layer)


def read_regions(
    path: Path | str, layer: str | None, name_column: str | None, select: list[str] | None, crs: Any
) -> geopandas.GeoDataFrame:
    """The regions of a file, labelled by name."""
    regions = read_layer(path, layer)
    if regions.crs is None and crs is None:
        raise ValueError(f"{path} has no CRS. Name it, as in --regions-crs EPSG:4326.")
    if crs is not None:
        regions = regions.set_crs(crs, allow_override=True)
    columns = [name for name in regions.columns if name != regions.geometry.name]
    column = name_column or next((c for c in columns if c.lower() == "name"), None)
    if column is not None:
        if column not in columns:
            raise ValueError(f"{path} has no column {column!r}, only {listing(columns, 20)}.")
        names = regions.pop(column)
        if (blank := names.isna() | (names.astype(str).str.strip() == "")).any():
            names = names.astype(str).mask(blank, "row " + (regions.index + 1).astype(str))
        regions = regions.set_index(names)
        if not regions.index.is_unique:  # rows that share a name are parts of one region
            regions = regions.dissolve(level=0, sort=False)
    if select:
        names = regions.index.astype(str)
        if unknown := [name for name in select if name not in names]:
            raise ValueError(f"{path} has no region {listing(unknown)}. It has {listing(names)}.")
        regions = regions.iloc[names.get_indexer(select)]
    return regions
