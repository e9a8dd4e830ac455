"""Which tables an argument names, and positions that are held as geometry."""

from pathlib import Path
from typing import Any

import pandas as pd

from ..paths import expanded
from .headings import with_role

_TABLES = (".csv", ".tsv", ".txt", ".dat", ".rdb", ".xlsx", ".xlsm", ".xls")
_GIS = (".gpkg", ".shp", ".geojson", ".json", ".zip", ".fgb")


def table_files(source: Any) -> list[Any]:
    """A DataFrame, or the files of a path, folder, pattern or list."""
    if isinstance(source, pd.DataFrame):
        return [source]
    files = [
        file
        for path in expanded(source)
        for file in (filter(is_table, sorted(path.iterdir())) if path.is_dir() else [path])
    ]
    if not files:
        raise FileNotFoundError(f"There is no table in {str(source)!r}.")
    return files


def is_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLES and not path.name.startswith((".", "~"))


def with_positions(source: Any) -> tuple[Any, Any]:
    """A table with geometry gets columns of coordinates unless it has them, and gives its CRS."""
    if isinstance(source, Path) and source.suffix.lower() in _GIS:
        from ..regions import read_layer

        source = read_layer(source, None)
    if not hasattr(source, "total_bounds"):
        return source, None
    import shapely

    frame, header = (
        pd.DataFrame(source).drop(columns=source.geometry.name),
        list(map(str, source.columns)),
    )
    if any(with_role(header, x) and with_role(header, y) for x, y in (("lon", "lat"), "xy")):
        return frame, None
    centres = shapely.centroid(source.geometry.to_numpy())
    x, y = ("lon", "lat") if source.crs is None or source.crs.is_geographic else "xy"
    return frame.assign(**{x: shapely.get_x(centres), y: shapely.get_y(centres)}), source.crs
