"""Coefficients of whole sets of sites."""

from numpy.typing import NDArray

from ..compile import kernel
from ..records import Records
from ..vectors import lanes
from ..vectors.lanes import WIDTH
from . import common_scale, common_years, estimator, gappy, pooled

# The rows of a result.
_COEFFICIENT = 0
_REPLICATES = 1  # that it rests on

# The rows that sum up the scores of a base in each replicate.
_HIGHEST = 0
_SUM = 1


@kernel
def extensions(
    records: Records,
    base: NDArray,
    others: NDArray,
    method: int,
    base_scores: NDArray,
    marks: NDArray,
    out: NDArray,
) -> None:
    """Write the coefficient, and its complete replicates, of ``base`` plus each one of ``others``.

    The base is summed up once, so the time is linear. ``base_scores`` (two rows of zeros) and
    ``marks`` (one row) are scratch space.
    """
    ranks = records.table
    valid = records.valid
    slots = ranks.shape[1]
    inverse_valid = 0.0
    for t in range(slots):
        marks[0, t] = 1
    for site in base:
        inverse_valid += 1 / valid[site]
        to_score = 0.5 / (valid[site] + 1)
        for t in range(slots):
            score = ranks[site, t] * to_score
            base_scores[_HIGHEST, t] = max(base_scores[_HIGHEST, t], score)
            base_scores[_SUM, t] += score
            marks[0, t] &= ranks[site, t] > 0

    size = len(base) + 1
    for place, site in enumerate(others):
        above_mean = 0.0
        complete = 0
        for start in range(0, slots, WIDTH):
            own = lanes.load(ranks, site, start)
            mark = lanes.minimum(own, lanes.load(marks, 0, start))  # 0 where any has a gap
            scores = lanes.scaled(own, 0.5 / (valid[site] + 1))
            highest = lanes.maximum(scores, lanes.load(base_scores, _HIGHEST, start))
            summed = scores + lanes.load(base_scores, _SUM, start)
            above_mean += lanes.total(lanes.masked(highest, mark))
            above_mean -= lanes.total(lanes.masked(summed, mark)) / size
            complete += lanes.count_nonzero(mark)
        out[_REPLICATES, place] = complete
        if complete:
            out[_COEFFICIENT, place], _ = estimator.from_madogram(
                above_mean / complete, size, complete, inverse_valid + 1 / valid[site], method
            )


@kernel
def subsets(
    records: Records,
    sites: NDArray,
    method: int,
    members: NDArray,
    marks: NDArray,
    out: NDArray,
) -> None:
    """Write the coefficient of each subset of ``sites``; bit k of its index picks site k."""
    ranks = records.table
    valid = records.valid
    for subset in range(1, len(out)):
        size = 0
        for bit in range(len(sites)):
            members[size] = sites[bit]
            size += (subset >> bit) & 1
        # The last site stands in for a target, and the rest for its members.
        rest = size - 1
        last = members[rest]
        complete = gappy.mark_complete(ranks, last, ranks, members, rest, marks)
        if complete:
            madogram, inverse_valid = gappy.complete_madogram(
                ranks, last, valid[last], ranks, valid, members, rest, marks, complete
            )
            out[subset], _ = estimator.from_madogram(
                madogram, size, complete, inverse_valid, method
            )


@kernel
def on_common_scale(
    records: Records, leading: NDArray, scale: common_scale.Scale, out: NDArray
) -> int:
    """Write the scores of all usable sites, and return the number of replicates that any has.

    The ``leading`` sites order the replicates, and the others only those that all of these lack.
    """
    ranks = records.table
    valid = records.valid
    for site in leading:
        common_scale.add_site(scale, ranks, site, valid[site])
    common_scale.take_means(scale)
    for site in range(len(ranks)):
        if valid[site]:
            common_scale.add_site(scale, ranks, site, valid[site])
    common_scale.take_means(scale)
    length = common_scale.rank_replicates(scale)
    for site in range(len(ranks)):
        if valid[site]:
            common_scale.write_scores(scale, length, ranks, site, valid[site], out[site])
    return length


@kernel
def pooled_sets(
    ranks: NDArray,
    scores: NDArray,
    length: int,
    base: NDArray,
    offsets: NDArray,
    extra: NDArray,
    method: int,
    pools: NDArray,
    new_ranks: NDArray,
    out: NDArray,
) -> None:
    """Write the pooled coefficient, and its replicates, of ``base`` plus each list of sites.

    ``scores`` and ``length`` come from ``on_common_scale``. List k is
    ``extra[offsets[k]:offsets[k + 1]]``. ``pools`` is scratch space for two pools, and
    ``new_ranks`` for a set of two sites, which is ranked on its common replicates.
    """
    base_pool = pools[0]
    pool = pools[1]
    base_pool[:] = 0
    for site in base:
        pooled.add_site(base_pool, scores[site])

    for k in range(len(offsets) - 1):
        added = extra[offsets[k] : offsets[k + 1]]
        size = len(base) + len(added)
        if size == 2:
            first = base[0] if len(base) else added[0]
            pair = common_years.joint(ranks, first, ranks, added[-1], new_ranks)
            madogram, used, inverse_valid = pair
        else:
            for row in range(pooled.ROWS):
                for t in range(ranks.shape[1]):
                    pool[row, t] = base_pool[row, t]
            for site in added:
                pooled.add_site(pool, scores[site])
            madogram, used = pooled.madogram(pool, max(size, 1))
            inverse_valid = size / length
        out[_REPLICATES, k] = used
        if used:
            out[_COEFFICIENT, k], _ = estimator.from_madogram(
                madogram, size, used, inverse_valid, method
            )
