"""What every source of coefficients answers for. Measures know no more of it than this."""

from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._engine.jobs import Tabulator
from .._kernels.members import Runs
from .._kernels.records import Records, blank_table
from .flags import Flag
from .jackknife import Samples

RegionMeasure = Literal[
    "extremal_coefficient", "fragility", "region_contagion", "joint_tail_dependence"
]


class Batch(NamedTuple):
    """Targets, the sites that their regions draw on, and who belongs where."""

    own: Records
    others: Records
    areas: NDArray  # of the others
    runs: Runs
    inside: NDArray  # whether a target is usable and in its own region


class Summary(NamedTuple):
    """One value of each variable, and of each flag, for each target."""

    variables: dict[str, NDArray]
    flags: dict[Flag, NDArray]


class RegionQuestion(NamedTuple):
    """A measure of a region, or of one given another. Sites are rows of ``records``."""

    measure: RegionMeasure
    records: Records
    region: NDArray
    given: NDArray  # the region again, if the measure takes only one


class Source(Tabulator, Protocol):
    """Turns a block of the field into a table with a row for each site, and answers for it."""

    @property
    def counts(self) -> tuple[str, ...]:
        """The variables of a summary that say how much data it rests on."""

    def blank_table(self, shape: tuple[int, ...]) -> NDArray:
        slots, dtype = self.table_layout
        return blank_table((*shape, slots), np.dtype(dtype))

    def records(self, table: NDArray) -> Records:
        """A table made ready for the questions below."""

    def summarise(self, batch: Batch, bounds: bool) -> Summary:
        """The indices of each target to its region, and if asked the bounds on stability."""

    def samples(self, batch: Batch) -> Samples:
        """Leave-one-out estimates, on (estimator, contagion or stability, target)."""

    def p_values(self, batch: Batch, permutations: int, seed: int) -> NDArray:
        """How often chance gives each target as much contagion as was observed."""

    def pairs(self, own: Records, others: Records, out: NDArray) -> None:
        """Write the extremal coefficient of every row of ``own`` with every row of ``others``."""

    def region_value(self, question: RegionQuestion) -> tuple[float, Flag]:
        """A measure of whole regions, and what is doubtful about it."""

    def region_samples(self, question: RegionQuestion) -> Samples:
        """Its leave-one-out estimates, on (estimator,)."""
