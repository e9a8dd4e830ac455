"""The measures of whole regions as arithmetic on extremal coefficients, estimated or exact."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .._kernels.records import Records
from .source import RegionMeasure, RegionQuestion

_ROUNDING = 1e-9  # sums of coefficients that should cancel leave less than this


class SetCoefficients(Protocol):
    """Gives the extremal coefficient of any set of sites."""

    @property
    def min_replicates(self) -> int: ...

    def extensions(self, records: Records, base: NDArray, others: NDArray) -> NDArray:
        """Coefficients, and complete counts, of ``base`` plus each one of ``others``."""

    def subsets(self, records: Records, sites: NDArray) -> NDArray:
        """The coefficient of each subset of ``sites``, indexed by bit pattern."""


def coefficient(source: SetCoefficients, records: Records, sites: NDArray) -> tuple[float, float]:
    """A set's coefficient and its number of complete replicates."""
    value, complete = source.extensions(records, sites[:-1], sites[-1:])[:, 0]
    return value, complete


@dataclass(frozen=True)
class RegionFormula:
    """A measure with its sites settled, so that leaving out a replicate cannot change them."""

    measure: RegionMeasure
    given: NDArray
    others: NDArray  # the region's sites that are not given
    shared: int  # how many of its sites are given

    @classmethod
    def of(cls, source: SetCoefficients, question: RegionQuestion) -> "RegionFormula":
        measure, records, region, given = question
        others = np.setdiff1d(region, given)
        shared = len(region) - len(others)
        if measure == "region_contagion":
            others = others[source.extensions(records, given, others)[1] >= source.min_replicates]
        return cls(measure, given, others, shared)

    @property
    def joint(self) -> NDArray:
        """The sites that must be complete together."""
        together = self.measure == "joint_tail_dependence"
        return np.r_[self.given, self.others] if together else self.given

    def __call__(self, source: SetCoefficients, records: Records) -> float:
        if self.measure == "joint_tail_dependence":
            return _joint_tail_dependence(source.subsets(records, self.joint), len(self.given))
        of_given = coefficient(source, records, self.given)[0]
        if self.measure == "extremal_coefficient":
            return of_given
        if self.measure == "fragility":
            return len(self.given) / of_given
        with_others = source.extensions(records, self.given, self.others)[0]
        extended = np.r_[with_others, np.full(self.shared, of_given)]
        return float(np.sum((1 + of_given - extended) / of_given)) if len(extended) else np.nan


def _joint_tail_dependence(subsets: NDArray, given: int) -> float:
    """λ(A, B), from the coefficients of all subsets; the first ``given`` sites are B's."""
    signs = -np.ones(1)
    while len(signs) < len(subsets):
        signs = np.r_[signs, -signs]
    terms = signs * subsets
    all_of_given = terms[1 : 2**given].sum()
    return float(terms[1:].sum() / all_of_given) if all_of_given > _ROUNDING else np.nan
