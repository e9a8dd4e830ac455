"""What an engine asks of the work that it is given."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Tile:
    """A rectangle of sites. On a periodic grid its columns may run past either end."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    def indices(self, columns: int) -> tuple[NDArray, NDArray]:
        """A column of row numbers and a row of column numbers."""
        return np.arange(self.top, self.bottom)[:, None], np.arange(self.left, self.right) % columns

    def within(self, block: "Tile", table: NDArray) -> NDArray:
        """The tile's part of a block's table."""
        top, left = self.top - block.top, self.left - block.left
        return table[top : top + self.shape[0], left : left + self.shape[1]]

    def filled(
        self, dtypes: dict[str, np.dtype], parts: Iterable[dict[str, NDArray]]
    ) -> dict[str, NDArray]:
        """Maps of the tile, from values for consecutive parts of its sites."""
        found = list(parts)
        return {
            name: np.asarray(
                found[0][name] if len(found) == 1 else np.concatenate([one[name] for one in found]),
                dtype.base,
            ).reshape(self.shape + dtype.shape)
            for name, dtype in dtypes.items()
        }


class Tabulator(Protocol):
    """Turns each site's record into one row of a table."""

    @property
    def table_layout(self) -> tuple[int, np.dtype]:
        """The length and type of a row."""

    def blank_table(self, shape: tuple[int, ...]) -> NDArray:
        """A zeroed table for sites in some arrangement."""

    def tabulate(self, values: NDArray, table: NDArray) -> None:
        """Fill a blank table on (row, column, slot) from values on (record..., row, column)."""


class Folder(Tabulator, Protocol):
    """A tabulator that can take a record in consecutive parts, and more arrays laid out like it."""

    @property
    def held_steps(self) -> int:
        """About how many of each site's values it holds between parts."""

    def tabulate(self, values: NDArray, table: NDArray, *beside: NDArray) -> None: ...

    def add(self, seen: Any, values: NDArray, *beside: NDArray) -> Any:
        """What is known after one more part; ``seen`` is None at first, and is never changed."""

    def finish(self, seen: Any, table: NDArray) -> None:
        """Fill a blank table from what is known after the last part."""


class TileJob(Protocol):
    """Turns the table of a block of sites into maps of a tile within it."""

    @property
    def dtypes(self) -> dict[str, np.dtype]:
        """The name and type of each map. A type with a shape gives a row for each site."""

    @property
    def effort(self) -> int:
        """How many times smaller than usual its tiles should be, to end soon and stay small."""

    def block(self, tile: Tile) -> Tile:
        """The part of the table that a tile needs."""

    def __call__(
        self, tile: Tile, block: Tile, table: NDArray, gathered: NDArray | None
    ) -> dict[str, NDArray]:
        """``gathered`` is a table of chosen sites, which every tile gets."""


def table_of(values: NDArray, kept: int, tabulator: Tabulator) -> NDArray:
    """From (kept..., record..., row, column) to (kept..., row, column, slot)."""
    table = tabulator.blank_table((*values.shape[:kept], *values.shape[-2:]))
    if table.size:
        for index in np.ndindex(values.shape[:kept]):
            tabulator.tabulate(values[index], table[index])
    return table


def windows(shape: tuple[int, ...], sites: int) -> Iterator[tuple[slice, slice]]:
    """Cut rows and columns into pieces of about so many sites."""
    rows, columns = shape
    height, width = max(sites // columns, 1), math.ceil(columns / math.ceil(columns / sites))
    for top in range(0, rows, height):
        for left in range(0, columns, width):
            yield slice(top, top + height), slice(left, left + width)
