"""What every source of coefficients answers for. Measures know no more of it than this."""

from types import ModuleType
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

from numpy.typing import NDArray

from .._field.field import Field
from .._kernels.members import Runs
from .._kernels.records import Records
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


class Source(Protocol):
    """Turns a field into a table with a row for each site, and answers for it."""

    @property
    def counts(self) -> tuple[str, ...]:
        """The variables of a summary that say how much data it rests on."""

    later_counts: ClassVar[tuple[str, ...]] = ()  # the same, placed after released variables
    directed: ClassVar[bool] = False  # whether it matters which site of a pair is given
    most_joint_sites: ClassVar[int | None] = 20  # joint tail dependence sums over their subsets
    why_unusable: ClassVar[str] = (
        "is missing, is constant or has fewer than min_replicates valid values"
    )

    def table(self, engine: ModuleType, field: Field, sites: NDArray | None = None) -> Any:
        """The table of every site, or of some."""

    def code_flags(self, engine: ModuleType, field: Field, site: int | None) -> Any:
        """The flag for a suspected code, at one site or as a map, unless summaries set it."""

    def records(self, table: NDArray) -> Records:
        """A table made ready for the questions below."""

    def can_lead(self, records: Records) -> NDArray:
        """Whether each site can be the one whose extremes are given."""
        return records.valid > 0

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
