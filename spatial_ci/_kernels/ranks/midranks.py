"""What can be read off, or done to, one site's doubled mid-ranks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compile import inner, kernel
from ..records import Records
from ..vectors import lanes
from ..vectors.lanes import WIDTH


@kernel
def count_valid(ranks: NDArray, valid: NDArray, varies: NDArray) -> None:
    """Count each site's valid replicates, and say whether they differ."""
    for site in range(ranks.shape[0]):
        found = 0
        highest = lanes.load(ranks, site, 0)
        for start in range(0, ranks.shape[1], WIDTH):
            own = lanes.load(ranks, site, start)
            found += lanes.count_nonzero(own)
            highest = lanes.maximum(highest, own)
        valid[site] = found
        # Doubled ranks average found + 1, so only a constant record has none above that.
        middle = lanes.repeat(ranks.dtype.type(found + 1))
        varies[site] = lanes.distance(lanes.maximum(highest, middle), middle) > 0


@kernel
def ties_and_trend(records: Records, times: NDArray, out: NDArray) -> None:
    """Write the squared share of rank variance lost to ties, times n, and a trend's squared z.

    The trend is the correlation of rank with ``times``, a table row of places in time.
    """
    ranks = records.table
    full_length = records.full_length
    all_times = all_time_squares = 0.0
    for t in range(full_length):
        all_times += times[0, t]
        all_time_squares += float(times[0, t]) ** 2

    for site in range(np.uint64(len(ranks))):
        n = float(records.valid[site])
        if n == 0:
            continue
        squares = products = time_sum = time_squares = 0.0
        for start in range(0, ranks.shape[1], WIDTH):
            own = lanes.load(ranks, site, start)
            time = lanes.load(times, 0, start)
            squares += lanes.dot(own, own)
            products += lanes.dot(own, time)
            if n < full_length:
                time = lanes.masked(time, own)
                time_sum += lanes.total(time)
                time_squares += lanes.dot(time, time)
        if n == full_length:
            time_sum = all_times
            time_squares = all_time_squares

        # Sums about the means. Doubled ranks average n + 1.
        rank_spread = squares - n * (n + 1) ** 2
        covariation = products - (n + 1) * time_sum
        n_time_spread = n * time_squares - time_sum**2  # n times the sum, to stay a whole number
        # Without ties, the spread of doubled ranks is (n³ - n) / 3.
        lost_to_ties = 1 - 3 * rank_spread / (n**3 - n)
        out[0, site] = lost_to_ties**2 * n
        # With the correlation r, z² = r² (n - 1).
        out[1, site] = covariation**2 * n * (n - 1) / (rank_spread * n_time_spread)


@inner
def lowered(so_far: Any, ranks: Any, removed: Any, step: int) -> Any:
    """A doubled rank falls by two if it was above the one removed, and by one if it was tied.

    ``so_far`` are the ``ranks`` after any earlier removals. ``step`` is -1, or 0 to change nothing.
    """
    once = lanes.add_where_less(so_far, step, removed, ranks)  # where ranks > removed
    return lanes.add_where_less(once, step, removed + step, ranks)  # where ranks >= removed


@kernel
def leave_out(records: Records, replicates: NDArray, out: Records) -> None:
    """Write the ranks and counts that the records would have without some replicates."""
    ranks = records.table
    for site in range(ranks.shape[0]):
        for start in range(0, ranks.shape[1], WIDTH):
            own = lanes.load(ranks, site, start)
            fewer = own
            for replicate in replicates:
                removed = ranks[site, replicate]
                step = -1 if removed else 0  # leaving out a gap changes nothing
                fewer = lowered(fewer, own, lanes.repeat(removed), step)
            lanes.store(out.table, site, start, fewer)

        valid = records.valid[site]
        for place, replicate in enumerate(replicates):
            was_valid = ranks[site, replicate] > 0
            out.table[site, replicate] = 0
            out.withheld[site, place] = was_valid
            valid -= was_valid
        out.valid[site] = max(valid, 0)  # an unusable site stays at 0


@kernel
def shuffle(ranks: NDArray, valid: NDArray, order: NDArray, shuffled: NDArray) -> None:
    """Reorder each site's valid ranks by the permutation ``order``; gaps stay where they are."""
    for site in range(ranks.shape[0]):
        if valid[site] == len(order):
            for t in range(len(order)):
                shuffled[site, t] = ranks[site, order[t]]
        elif valid[site]:
            # The valid ranks, in their new order, fill the valid slots from the left.
            place = 0
            for t in order:
                if ranks[site, t]:
                    while ranks[site, place] == 0:
                        place += 1
                    shuffled[site, place] = ranks[site, t]
                    place += 1


@kernel
def move_years(ranks: NDArray, order: NDArray, moved: NDArray) -> None:
    """The same for an ``order`` that moves whole years of an ensemble.

    A slot that would get a gap takes what that gap would have got. So a value stays with its
    ensemble member, and a gap in one member does not shift that member's other years.
    """
    for site in range(ranks.shape[0]):
        for t in range(len(order)):
            if ranks[site, t]:
                origin = order[t]
                while ranks[site, origin] == 0:
                    origin = order[origin]
                moved[site, t] = ranks[site, origin]
