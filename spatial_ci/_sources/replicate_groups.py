"""The replicates of block maxima that the jackknife leaves out, and the test moves, together."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._field.time.ensembles import Ensemble


@dataclass(frozen=True)
class Groups:
    """Each replicate alone, or each year of an ensemble, whose members may share its weather."""

    slots: NDArray  # of all groups, one after the other
    starts: NDArray  # of each group in ``slots``, and then their end

    @classmethod
    def of(cls, replicates: int, ensemble: Ensemble | None) -> "Groups":
        if ensemble is None or not ensemble.shares_years:
            return cls(np.arange(replicates), np.arange(replicates + 1))
        by_year = ensemble.places_by_year()
        return cls(np.concatenate(by_year), np.cumsum([0, *map(len, by_year)]))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __iter__(self) -> Iterator[NDArray]:
        return (self.slots[start:stop] for start, stop in itertools.pairwise(self.starts))

    @property
    def are_single(self) -> bool:
        """Whether group k is just slot k."""
        return len(self) == len(self.slots) and bool((np.diff(self.slots) == 1).all())

    @property
    def sizes(self) -> NDArray:
        return np.diff(self.starts)

    def stacks(self, most: int) -> Iterator[NDArray]:
        """Up to so many consecutive groups of one size, on (group, slot)."""
        for _, of_one_size in itertools.groupby(self, len):
            stack = np.array(list(of_one_size))
            for first in range(0, len(stack), most):
                yield stack[first : first + most]

    def totals(self, table: NDArray) -> NDArray:
        """From (site, slot) to the sums on (site, group)."""
        return np.add.reduceat(table[:, self.slots], self.starts[:-1], axis=1, dtype=np.int64)

    def shuffled(self, random: np.random.Generator, count: int) -> NDArray:
        """So many orders of the slots. Only groups of one size change places."""
        if self.are_single:
            return np.array([random.permutation(len(self)) for _ in range(count)])
        orders = np.empty((count, len(self.slots)), int)
        for size in np.unique(self.sizes):
            starts = self.starts[:-1][self.sizes == size]
            groups = self.slots[starts[:, None] + np.arange(size)]
            for order in orders:
                order[groups] = groups[random.permutation(len(groups))]
        return orders
