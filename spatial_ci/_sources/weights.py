"""Exact coefficients of an M4 model, whose table holds each site's weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._kernels import m4, summary
from .._kernels.members import MemberList
from .._kernels.records import Records, aligned_rows
from .._kernels.rings import Rings
from . import formulas
from .jackknife import JackknifeShape, Samples
from .region_formulas import RegionFormula, SetEstimates
from .source import Batch, RegionQuestion, RegionValue, Source, Summary
from .whole_records import WholeRecords

_NO_SAMPLE = "An M4 model is exact: it has no sample for fits, intervals or tests."


@dataclass(frozen=True)
class Weights(WholeRecords, Source):
    """A set's coefficient is the sum, over patterns, of its largest weight."""

    patterns: int

    min_replicates = 0
    jackknife_shape = JackknifeShape(samples=0)

    @property
    def table_layout(self) -> tuple[int, np.dtype]:
        return self.patterns, np.dtype(float)

    def fill(self, values: NDArray, table: NDArray) -> NDArray:
        map_shape = values.shape[-2:]
        table[...] = np.moveaxis(values.reshape(self.patterns, *map_shape), 0, -1)
        return np.zeros(map_shape)  # weights hold no codes

    def records(self, table: NDArray) -> Records:
        table = aligned_rows(table)
        return Records.of(table, np.ones(len(table), np.int64), 1)

    def summarise(self, batch: Batch, bounds: bool) -> Summary:
        member_list = MemberList.for_sites(len(batch.areas), batch.areas)
        largest_weights = np.empty(self.patterns)
        totals = np.zeros((summary.ROWS, batch.size))
        m4.summarise(batch.targets, batch.others, batch.runs, member_list, largest_weights, totals)
        return formulas.summarise(totals, batch, bounds)

    def pairs(self, rows: Records, columns: Records, out: NDArray) -> None:
        m4.pairs(rows.table, columns.table, out)

    def region_value(self, question: RegionQuestion) -> RegionValue:
        formula = RegionFormula.of(self, question)
        return RegionValue(formula(self, question.records))

    def extensions(self, records: Records, base: NDArray, others: NDArray) -> SetEstimates:
        largest_in_base = records.table[base].max(axis=0, initial=0)
        coefficients = np.maximum(records.table[others], largest_in_base).sum(axis=1)
        return SetEstimates(coefficients, complete=np.zeros(len(others)))

    def subsets(self, records: Records, sites: NDArray) -> NDArray:
        out = np.zeros(2 ** len(sites))
        m4.subsets(records.table[sites], np.empty_like(out), out)
        return out

    def samples(self, batch: Batch, keep_shifts: bool) -> Samples:
        raise TypeError(_NO_SAMPLE)

    def ring_sums(self, batch: Batch, rings: Rings) -> NDArray:
        raise TypeError(_NO_SAMPLE)

    def ring_samples(self, batch: Batch, rings: Rings) -> Samples:
        raise TypeError(_NO_SAMPLE)

    def region_samples(self, question: RegionQuestion) -> Samples:
        raise TypeError(_NO_SAMPLE)

    def p_values(self, batch: Batch, permutations: int, seed: int) -> NDArray:
        raise TypeError(_NO_SAMPLE)
