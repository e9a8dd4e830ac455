"""Look for undeclared codes, such as -9999, in the records that a source reads."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._engine.jobs import Tabulator
from .._field import missing


def _codes(values: NDArray) -> NDArray:
    return missing.suspected_codes(missing.ranges(values, values.ndim - 2))


@dataclass(frozen=True)
class CodeFinder:
    """Its table holds the code that is suspected at each site, or 0."""

    table_layout = 1, np.dtype(float)

    def blank_table(self, shape: tuple[int, ...]) -> NDArray:
        return np.zeros((*shape, 1))

    def tabulate(self, values: NDArray, table: NDArray) -> None:
        table[..., 0] = _codes(values)


@dataclass(frozen=True)
class CodeWatch:
    """Makes a source's table, and warns of codes then: lazy values are not known any sooner."""

    source: Tabulator

    @property
    def table_layout(self) -> tuple[int, np.dtype]:
        return self.source.table_layout

    def blank_table(self, shape: tuple[int, ...]) -> NDArray:
        return self.source.blank_table(shape)

    def tabulate(self, values: NDArray, table: NDArray) -> None:
        missing.warn_of_codes(_codes(values))
        self.source.tabulate(values, table)
