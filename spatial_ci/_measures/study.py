"""A field together with a source of coefficients: what every measure starts from."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._engine import engine_for
from .._field import missing, time_axis
from .._field.field import Field
from .._messages import listing, warn
from .._regions.fixed import FixedRegions
from .._sources import flags
from .._sources.codes import CodeFinder, CodeWatch
from .._sources.ranks import Ranks
from .._sources.source import Source
from .._sources.weights import Weights
from .._types import Dims

_UNUSABLE = "is missing, is constant or has fewer than min_replicates valid values"


@dataclass(frozen=True)
class Study:
    """Gives tables of the field's sites, and checks that they hold something usable."""

    field: Field
    source: Source
    parameters: dict[str, Any]  # recorded in results
    sampled: bool = True  # whether the field is data, whose results may deserve a warning

    @classmethod
    def estimated(
        cls,
        data: xr.DataArray,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: str = "upper",
        estimator: str = "paper",
    ) -> "Study":
        field = Field.of(data, dim)
        source = Ranks.checked(field.time_order(), min_replicates, tail, estimator)
        for doubt in field.layout.doubts:
            warn(doubt)
        time_axis.warn_if_not_maxima(field.original, field.replicate_dims)
        if data.attrs.get("block_extreme") == "minimum" and tail == "upper":
            warn("These are block minima. Unless you have negated them, pass tail='lower'.")
        parameters = {
            "dim": " ".join(map(str, field.replicate_dims)),
            "min_replicates": source.min_replicates,
            "tail": tail,
            "estimator": estimator,
        }
        if data.name is not None:
            parameters["input_variable"] = str(data.name)
        return cls(field, source, parameters)

    @classmethod
    def exact(cls, field: Field) -> "Study":
        return cls(field, Weights(field.replicates), {"estimator": "exact"}, sampled=False)

    @property
    def engine(self) -> ModuleType:
        return engine_for(self.field.lazy)

    @cached_property
    def _values(self) -> Any:
        return self.field.values

    def narrowed(self, at: Any) -> tuple["Study", Any]:
        """Apply the labels in ``at`` that are for kept dimensions, and return the others."""
        if not isinstance(at, Mapping):
            return self, at
        kept: dict[Hashable, Any] = {dim: at[dim] for dim in self.field.kept_dims if dim in at}
        field = replace(self.field, original=self.field.original.sel(kept))
        return replace(self, field=field), {dim: at[dim] for dim in at if dim not in kept}

    def table(self) -> Any:
        """The table of every site."""
        tabulator = CodeWatch(self.source) if self.field.lazy else self.source
        table = self.engine.tabulate(self._values, len(self.field.kept_dims), tabulator)
        if not self.field.lazy:
            _require_usable(self.source, f"There is no usable site: each {_UNUSABLE}.", True, table)
        return table

    def gather(self, sites: NDArray) -> Any:
        """The table of some sites."""
        return self.engine.gather(
            self._values, len(self.field.kept_dims), CodeWatch(self.source), sites
        )

    def code_flags(self, site: int | None) -> Any:
        """The flag for a suspected code, at one site or as a map."""
        kept = len(self.field.kept_dims)
        if site is not None:
            codes = self.engine.gather(self._values, kept, CodeFinder(), np.array([site]))[..., 0]
        else:
            codes = self.engine.tabulate(self._values, kept, CodeFinder())
            if not self.field.lazy:  # otherwise the source's table warns
                missing.warn_of_codes(codes)
        return (codes[..., 0] != 0) * flags.DTYPE.type(flags.Flag.suspected_code)

    def reference_table(self, site: int) -> Any:
        message = (
            f"The site that `at` names is unusable: it {_UNUSABLE} (is it on the sea?). "
            "Choose a site with data."
        )
        return self._checked(self.gather(np.array([site])), message, True)

    def usable_table(self, sites: NDArray) -> Any:
        message = f"The region covers no usable site: each of its sites {_UNUSABLE}."
        return self._checked(self.gather(sites), message, True)

    def region_tables(self, regions: FixedRegions) -> list[Any]:
        """One table for each region. An empty one is an error alone, and a warning among others."""
        if regions.labels is None:
            return [self.usable_table(regions.sites[0])]
        tables = [self.gather(sites) for sites in regions.sites]
        empty = []
        for place, label in enumerate(regions.labels):
            if self.field.lazy and len(regions.sites[place]):
                tables[place] = self._checked(tables[place], _empty_message([label]), False)
            elif self.field.lazy or not _any_usable(self.source, tables[place]):
                empty.append(label)
        if empty:
            warn(_empty_message(empty))
        return tables

    def _checked(self, table: Any, message: str, fatal: bool) -> Any:
        return self.engine.checked(table, partial(_require_usable, self.source, message, fatal))


def _empty_message(labels: list[Any]) -> str:
    return (
        f"No usable site lies in these regions, so their results are NaN: {listing(labels, 200)}."
    )


def _any_usable(source: Source, table: NDArray) -> bool:
    rows = table.reshape(-1, table.shape[-1])
    return any(source.records(rows[k : k + 4096]).valid.any() for k in range(0, len(rows), 4096))


def _require_usable(source: Source, message: str, fatal: bool, table: NDArray) -> NDArray:
    if not _any_usable(source, table):
        if fatal:
            raise ValueError(message)
        warn(message)
    return table
