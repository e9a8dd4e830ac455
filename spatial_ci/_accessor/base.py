"""What the methods on a field share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import xarray as xr

if TYPE_CHECKING:
    from .._measures.choice import Studies


class FieldMethods:
    """Holds the field. Methods import their work on first use, so that numba loads late."""

    def __init__(self, data: xr.DataArray) -> None:
        self._data = data

    def _studies(self, *options: Any, resampled: bool) -> Studies:
        from .._measures.choice import studies

        return studies(self._data, *options, resampled=resampled)
