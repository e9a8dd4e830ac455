"""One curve of tail dependence against distance, fitted to pairs from all over a map.

    λ(h) = far + (near - far) exp(-|M (h - drift)|^power)

h leads from one site to the other. The matrix M lets dependence reach further in one direction.
The curve has few parameters on purpose: a freer one would follow a true pattern of the map.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# Each parameter's first guess, least value and greatest value. Lengths are in units of the usual
# distance between the sites of a pair.
_PARAMETERS = {
    "near": (0.99, 0.0, 1.0),
    "far_share": (0.05, 0.0, 1.0),  # far / near
    "power": (1.0, 0.1, 2.0),  # no field has a larger one
    "log_rate": (-0.5, -12.0, 6.0),  # of the fall with distance
    "log_stretch": (0.0, -2.0, 2.0),  # of distances to the east against those to the north
    "shear": (0.0, -4.0, 4.0),
}
_DRIFT = {"drift_east": (0.0, -5.0, 5.0), "drift_north": (0.0, -5.0, 5.0)}
# A slight pull to the first guesses settles what the pairs leave open, as with only two distances.
_PULL = 0.003
# The shape of the curve should come from how the members of one site differ. How sites differ from
# each other has only this weight, or a true pattern with latitude would bend the curve.
_BETWEEN_SITES = 0.1


@dataclass(frozen=True, kw_only=True)
class DistanceCurve:
    """Displacements are given east and north, in the units of ``length``."""

    length: float
    near: float
    far_share: float
    power: float
    log_rate: float
    log_stretch: float
    shear: float
    drift_east: float = 0.0  # how far weather moves during a lag
    drift_north: float = 0.0

    @classmethod
    def fitted(
        cls, site: NDArray, east: NDArray, north: NDArray, dependence: NDArray, lagged: bool
    ) -> "DistanceCurve":
        """By least squares, to the reference site, displacement and λ of each pair."""
        from scipy.optimize import least_squares

        parameters = _PARAMETERS | _DRIFT if lagged else _PARAMETERS
        guess, least, greatest = np.transpose(list(parameters.values()))
        length = float(np.mean(np.hypot(east, north))) or 1.0

        _, group, pairs_in_group = np.unique(site, return_inverse=True, return_counts=True)

        def curve_of(values: NDArray) -> "DistanceCurve":
            return cls(length=length, **dict(zip(parameters, values.tolist(), strict=True)))

        def misfits(values: NDArray) -> NDArray:
            of_pairs = curve_of(values).from_site(east, north) - dependence
            of_sites = np.bincount(group, of_pairs) / pairs_in_group - of_pairs.mean()
            of_pairs -= (1 - _BETWEEN_SITES) * of_sites[group]
            return np.concatenate([of_pairs / np.sqrt(len(east)), _PULL * (values - guess)])

        return curve_of(least_squares(misfits, guess, bounds=(least, greatest)).x)

    def from_site(self, east: NDArray, north: NDArray) -> NDArray:
        """The tail dependence of members that lie so far from the reference site."""
        east = east - self.drift_east * self.length
        north = north - self.drift_north * self.length
        return self.between_members(east, north)

    def between_members(self, east: NDArray, north: NDArray) -> NDArray:
        """The same for two members, between which there is no lag."""
        stretch = float(np.exp(self.log_stretch))
        rate = float(np.exp(self.log_rate)) / self.length
        along = (east + self.shear * north) * (rate * stretch)
        across = north * (rate / stretch)
        decay = np.exp(-((along**2 + across**2) ** (self.power / 2)))
        return self.near * (self.far_share + (1 - self.far_share) * decay)
