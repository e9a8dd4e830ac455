"""Where the ensemble members and the years lie in a record that pools several dimensions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .steps import FEWEST_YEARS_TO_RESAMPLE


@dataclass(frozen=True)
class Ensemble:
    """Of block maxima, where a "year" is one block. For forecasts it is a year of valid time."""

    places: NDArray  # in the record, on (ensemble member, step), with steps in rising order
    year_of_step: NDArray  # numbered from 0

    @property
    def years(self) -> int:
        return int(self.year_of_step.max()) + 1

    @property
    def shares_years(self) -> bool:
        """Whether there are enough years to leave out one of all members at once."""
        return self.years >= FEWEST_YEARS_TO_RESAMPLE

    def places_by_year(self) -> list[NDArray]:
        """For each year, its places in the record, with the members always in one order."""
        steps = np.argsort(self.year_of_step, kind="stable")
        starts = np.searchsorted(self.year_of_step[steps], np.arange(1, self.years))
        return [self.places[:, own].ravel() for own in np.split(steps, starts)]
