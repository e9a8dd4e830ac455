"""Draw M4 fields."""

from numpy.typing import NDArray

from .compile import kernel


@kernel
def moving_maxima(shocks: NDArray, weights: NDArray, out: NDArray) -> None:
    """Raise ``out[replicate, site]`` to its largest weighted shock."""
    for first in range(0, len(shocks), 8):  # a few replicates share each pass over the weights
        for pattern in range(len(weights)):
            for t in range(first, min(first + 8, len(shocks))):
                shock = shocks[t, pattern]
                for site in range(weights.shape[1]):
                    value = shock * weights[pattern, site]
                    out[t, site] = value if value > out[t, site] else out[t, site]
