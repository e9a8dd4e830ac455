"""Find the sites whose record is a copy of another's, as after regridding to a finer grid."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._engine.jobs import Tile
from .._engine.protocol import Array
from .._sources import flags
from .._sources.flags import Flag
from .study import Study

_SAMPLED_STEPS = 64
_NO_RECORD = np.uint64(0)


@dataclass(frozen=True)
class _ChecksumJob:
    """One number for each site's row of the table."""

    dtypes = {"checksum": np.dtype(np.uint64)}
    effort = 1

    def block(self, tile: Tile) -> Tile:
        return tile

    def __call__(
        self, tile: Tile, block: Tile, table: NDArray, gathered: NDArray | None
    ) -> dict[str, NDArray]:
        rows = np.ascontiguousarray(tile.within(block, table)).reshape(-1, table.shape[-1])
        digests = b"".join(hashlib.blake2b(row, digest_size=8).digest() for row in rows)
        return {"checksum": np.frombuffer(digests, np.uint64).reshape(tile.shape)}


def copied_sites(study: Study, flag: Array) -> Array:
    """A map of the usable sites that have a twin. ``flag`` is from a map of the study.

    Twins have the same ranks or extreme steps. Close neighbours in a short record may have those
    by chance, so the largest of some of their values must be equal too.
    """
    checksums = study.engine.map_tiles(_ChecksumJob(), study.site_table())["checksum"]
    marks = checksums ^ _largest_of_some_values(study).view(np.uint64)

    left_out = flags.UNUSABLE
    if study.options is not None and study.options.extremes is not None:
        left_out |= Flag.few_events  # values of 1 and 0 cannot rule out chance
    marks = np.where((flag & int(left_out)) == 0, marks, _NO_RECORD)
    return study.engine.on_whole_maps(_count_twins, marks) > 0


def _largest_of_some_values(study: Study) -> Array:
    field = study.field
    stride = math.ceil(field.values.shape[-3] / _SAMPLED_STEPS)
    values = field.values[..., ::stride, :, :]
    record_axes = tuple(range(len(field.kept_dims), values.ndim - 2))
    return np.where(np.isfinite(values), values, -np.inf).max(axis=record_axes).astype(float)


def _count_twins(marks: NDArray) -> NDArray:
    """How many other sites of its map have each site's mark."""
    twins = np.zeros_like(marks)
    for index in np.ndindex(marks.shape[:-2]):
        _, group, sizes = np.unique(marks[index], return_inverse=True, return_counts=True)
        twins[index] = sizes[group].reshape(marks.shape[-2:]) - 1
    return twins * (marks != _NO_RECORD)
