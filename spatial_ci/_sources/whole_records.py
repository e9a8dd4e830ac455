"""Tables that are made from whole records, with a look-out for codes such as -9999."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._engine.jobs import Tabulator
from .._field import missing
from .._field.field import Field
from .._kernels.records import blank_table
from . import flags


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


class WholeRecords(Tabulator, Protocol):
    """The part of a source that makes tables, where each row needs all of a site's record."""

    def blank_table(self, shape: tuple[int, ...]) -> NDArray:
        slots, dtype = self.table_layout
        return blank_table((*shape, slots), dtype)

    def table(self, engine: ModuleType, field: Field, sites: NDArray | None = None) -> Any:
        kept = len(field.kept_dims)
        if sites is not None:
            return engine.gather(field.values, kept, CodeWatch(self), sites)
        return engine.tabulate(field.values, kept, CodeWatch(self) if field.lazy else self)

    def code_flags(self, engine: ModuleType, field: Field, site: int | None) -> Any:
        kept = len(field.kept_dims)
        if site is not None:
            codes = engine.gather(field.values, kept, CodeFinder(), np.array([site]))[..., 0]
        else:
            codes = engine.tabulate(field.values, kept, CodeFinder())
            if not field.lazy:  # otherwise the table warns
                missing.warn_of_codes(codes)
        return (codes[..., 0] != 0) * flags.DTYPE.type(flags.Flag.suspected_code)
