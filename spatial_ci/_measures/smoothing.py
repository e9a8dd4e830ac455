"""Replace each site's estimates by their mean over a second neighbourhood."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._engine.jobs import Dtypes, Tile
from .._engine.protocol import Array
from .._kernels.averages import sum_around
from .._kernels.members import MemberList
from .._kernels.records import aligned_rows
from .._regions.member_search import Search, search_for
from .._regions.neighbourhoods import Neighbourhood
from .rows import RowLayout
from .site_jobs import SLOW_EFFORT
from .study import Study
from .variables import CONTAGION_FRACTION, EXTREMAL_COEFFICIENT, FLAG, STABILITY, STABILITY_FRACTION

# From rows on (site, slot) to the values of some variables at those sites.
Unpack: TypeAlias = Callable[[NDArray], dict[str, NDArray]]

# The neighbourhood, if any, over which each of some quantities is smoothed.
Choices: TypeAlias = Mapping[str, Neighbourhood | None]


def fraction_followed_by(name: str) -> str:
    """The fraction whose smoothing an index shares. Stability's goes for all that rest on ε."""
    rests_on_joint = name.startswith((STABILITY.name, EXTREMAL_COEFFICIENT.name))
    return STABILITY_FRACTION.name if rests_on_joint else CONTAGION_FRACTION.name


def sums_around(
    search: Search, tile: Tile, block: Tile, rows: NDArray, usable: NDArray, slots: int
) -> Iterator[tuple[NDArray, NDArray]]:
    """Parts of a tile, as their own rows and the sums of their usable members' first slots.

    ``rows`` are those of the block, and ``slots`` must be whole vectors.
    """
    valid = usable.astype(np.int64)
    member_list = MemberList.for_sites(len(rows))
    for runs in search.batches(tile, block, usable):
        around = np.zeros((len(runs.itself), slots))
        sum_around(rows, valid, runs, member_list, around)
        yield rows[runs.itself], around


@dataclass(frozen=True)
class _RowJob:
    """Turns rows into maps, after averaging them if there is a search."""

    layout: RowLayout
    search: Search | None
    unpack: Unpack
    dtypes: Dtypes
    effort = SLOW_EFFORT

    def block(self, tile: Tile) -> Tile:
        return tile if self.search is None else self.search.block(tile)

    def __call__(
        self, tile: Tile, block: Tile, table: NDArray, gathered: NDArray | None
    ) -> dict[str, NDArray]:
        return tile.assemble(self.dtypes, map(self.unpack, self._parts(tile, block, table)))

    def _parts(self, tile: Tile, block: Tile, table: NDArray) -> Iterable[NDArray]:
        if self.search is None:
            return [tile.within(block, table).reshape(-1, table.shape[-1])]
        layout = self.layout
        rows = aligned_rows(table)
        sums = sums_around(self.search, tile, block, rows, layout.usable(rows), layout.summed_slots)
        return (layout.mean(own, around) for own, around in sums)


def maps_from_rows(
    study: Study,
    table: Array,
    layout: RowLayout,
    smooth: Neighbourhood | None,
    unpack: Unpack,
    dtypes: Dtypes,
) -> dict[str, Array]:
    """The maps that ``unpack`` makes of a table of rows, smoothed or not."""
    search = None if smooth is None else search_for(smooth, study.field)
    return study.engine.map_tiles(_RowJob(layout, search, unpack, dtypes), table)


def indices_from_rows(
    study: Study, table: Array, layout: RowLayout, choices: Choices, unpack: Unpack, dtypes: Dtypes
) -> dict[str, Array]:
    """The same, with each index smoothed by the choice for the fraction that it follows."""
    smooth_of = {name: choices[fraction_followed_by(name)] for name in dtypes}
    maps: dict[str, Array] = {}
    for name, smooth in smooth_of.items():
        if name in maps:  # one pass serves all that are smoothed alike
            continue
        alike = {other: dtypes[other] for other in dtypes if smooth_of[other] == smooth}
        if FLAG.name in dtypes:  # either neighbourhood can leave an error undefined
            alike[FLAG.name] = dtypes[FLAG.name]
        found = maps_from_rows(study, table, layout, smooth, unpack, alike)
        if FLAG.name in maps:
            found[FLAG.name] = found[FLAG.name] | maps[FLAG.name]
        maps |= found
    return maps
