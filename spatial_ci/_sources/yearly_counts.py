"""How many of a site's steps are extreme, and how many are valid, in each year."""

from typing import Protocol, runtime_checkable

from numpy.typing import NDArray

from .._kernels.records import aligned_rows
from . import bits
from .source import Source
from .years import Years


@runtime_checkable
class _CountsByYear(Protocol):
    """A source of counts that was made for intervals."""

    years: Years


def yearly_counts(source: Source, table: NDArray) -> tuple[NDArray, NDArray]:
    """Both on (site, year), for the years that a source of counts leaves out in turn."""
    assert isinstance(source, _CountsByYear)
    plane_words = (table.shape[-1] - bits.NOTE_WORDS) // bits.OWN_PLANES
    by_year = source.years.by_year(aligned_rows(table), plane_words, bits.OWN_PLANES)
    counts = bits.count(source.years.with_axes(by_year), axis=2)
    return counts[:, bits.EXTREME], counts[:, bits.VALID]
