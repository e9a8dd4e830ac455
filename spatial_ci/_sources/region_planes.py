"""The steps of the two regions of a counted measure."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import bits
from .source import RegionQuestion


class Planes(NamedTuple):
    """Each lies on (site, word, year)."""

    given_extreme: NDArray
    given_valid: NDArray
    extreme: NDArray  # of the region's members, after any lag
    valid: NDArray
    is_given: NDArray  # whether each member is one of the given sites, on the same steps

    @classmethod
    def of(cls, question: RegionQuestion, planes: NDArray) -> "Planes":
        """From the rows of the question's records, on (site, plane, word, year)."""
        lagged = planes.shape[1] == bits.PLANES_WITH_LAG
        return cls(
            given_extreme=planes[question.given, bits.EXTREME],
            given_valid=planes[question.given, bits.VALID],
            extreme=planes[question.region, bits.MEMBER_EXTREME if lagged else bits.EXTREME],
            valid=planes[question.region, bits.MEMBER_VALID if lagged else bits.VALID],
            is_given=np.isin(question.region, question.given) & (not lagged),
        )

    def used_steps(self, measure: str, pool_gaps: bool) -> NDArray:
        """The steps on which a measure is counted, on (word, year)."""
        if measure == "region_contagion":
            return _with_enough(self.given_valid, pool_gaps)
        if measure == "joint_tail_dependence":
            of_others = _with_enough(self.valid[~self.is_given], pool_gaps)
            return _with_enough(self.given_valid, pool_gaps) & of_others
        return _with_enough(self.valid, pool_gaps)


def _with_enough(valid: NDArray, pool_gaps: bool) -> NDArray:
    """The steps on which all sites are valid or, if gaps are pooled, at least two."""
    if not pool_gaps or len(valid) <= 2:
        return np.bitwise_and.reduce(valid)
    an_earlier_site = np.bitwise_or.accumulate(valid[:-1])
    return np.bitwise_or.reduce(an_earlier_site & valid[1:])
