"""The jackknife of estimates from ranks, which leaves out each group of replicates in turn."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from .._engine.progress import stop_if_cancelled
from .._kernels import summary
from .._kernels.members import MemberList
from .._kernels.ranks import gappy, jackknife, maps
from .._kernels.ranks.estimator import PAPER
from .._kernels.ranks.gapless import split_by_gaps
from .._kernels.vectors.lanes8 import EIGHT
from . import flags, formulas, scores
from .jackknife import Samples, as_rows
from .replicate_groups import Groups
from .source import JACKKNIFED, RING_DEPENDENCE, Batch, by_quantity

ESTIMATORS = 2  # the paper's and the corrected one
_SUMMARIES_AT_ONCE = 2**14


def of_indices(
    batch: Batch, totals: NDArray, groups: Groups, rules: gappy.Rules, keep_shifts: bool
) -> Samples:
    """``totals`` is the summary of the whole record, by both estimators."""
    estimates = _indices(totals, batch.inside)
    complete = totals[PAPER, summary.COMPLETE]
    kept_shifts = len(groups) if keep_shifts else 0
    if groups.are_single:
        samples = _by_replicate(batch, estimates, complete, groups, rules, kept_shifts)
    else:
        samples = _by_reranking(batch, estimates, complete, groups, rules, kept_shifts)

    # Only stability rests on the joint coefficient.
    near_ceiling = by_quantity(
        contagion=np.zeros(batch.size, bool),
        stability=totals[PAPER, summary.SATURATION] > flags.NEAR_CEILING,
    )
    # Near its ceiling a joint coefficient hardly moves when a replicate is left out, although the
    # data say little about it.
    return samples._replace(spans_estimators=near_ceiling)


def _by_replicate(
    batch: Batch,
    estimates: NDArray,
    complete: NDArray,
    groups: Groups,
    rules: gappy.Rules,
    kept_shifts: int,
) -> Samples:
    """By panels for the targets that those can serve, and the plain way for the rest."""
    replicates = by_quantity(contagion=batch.targets.valid, stability=complete)
    samples = Samples.of(JACKKNIFED, estimates, [], replicates, kept_shifts)
    gapless, rest = split_by_gaps(batch.targets, batch.others, batch.runs)
    if gapless.targets.size:
        regions = batch.targets, batch.others, batch.runs, gapless
        whole = as_rows(estimates)
        scratch = jackknife.Scratch.of(batch.others)
        for first in range(0, len(groups), EIGHT):
            stop_if_cancelled()
            jackknife.add_gapless_shifts(
                *regions, first, batch.inside, whole, scratch, samples.sums
            )
    if rest.size:
        of_rest = _by_reranking(
            batch.of_targets(rest), estimates[..., rest], complete[rest], groups, rules, kept_shifts
        )
        samples.sums.squares[:, rest] = of_rest.sums.squares
        samples.sums.used_sum[:, rest] = of_rest.sums.used_sum
        if kept_shifts:
            samples.sums.shifts[rest] = of_rest.sums.shifts
    return samples


def _by_reranking(
    batch: Batch,
    estimates: NDArray,
    complete: NDArray,
    groups: Groups,
    rules: gappy.Rules,
    kept_shifts: int,
) -> Samples:
    """The plain way, for regions with gaps, for long records and for ensembles."""
    groups_used = np.zeros((len(JACKKNIFED), batch.size), int)

    def left_out() -> Iterator[tuple[NDArray, NDArray]]:
        for withheld, totals in _summaries_without(batch, groups, rules):
            used = by_quantity(
                contagion=batch.targets.table[:, withheld].max(axis=-1).T > 0,
                stability=totals[:, PAPER, summary.COMPLETE] < complete,
            )
            groups_used[...] += used.sum(axis=0)
            yield _indices(totals, batch.inside), used[:, None]

    samples = Samples.of(JACKKNIFED, estimates, left_out(), groups_used, kept_shifts)
    return samples._replace(replicates=groups_used)  # which is known only now


def _summaries_without(
    batch: Batch, groups: Groups, rules: gappy.Rules
) -> Iterator[tuple[NDArray, NDArray]]:
    """Stacks of groups, and the summaries without each, on (group, estimator, row, target)."""
    whole = batch.targets, batch.others
    # A region that has just enough complete replicates may lose those of one group.
    rules = rules._replace(min_complete=max(rules.min_complete - int(groups.sizes.max()), 1))
    member_list = MemberList.for_sites(len(batch.areas), batch.areas)
    scratch = gappy.Scratch.of(batch.others.table)
    fewer = None
    for withheld in groups.stacks(max(_SUMMARIES_AT_ONCE // batch.size, 1)):
        stop_if_cancelled()
        size = withheld.shape[1]
        if fewer is None or fewer[0].withheld.shape[1] != size:
            fewer = scores.room_for_fewer(whole[0], size), scores.room_for_fewer(whole[1], size)
        totals = np.zeros((len(withheld), ESTIMATORS, summary.ROWS, batch.size))
        maps.summarise_left_out(
            whole, fewer, withheld, batch.runs, rules, member_list, scratch, totals
        )
        yield withheld, totals


def _indices(totals: NDArray, inside: NDArray) -> NDArray:
    """From (..., row of the summary, target) to (..., quantity, target)."""
    indices = formulas.SiteIndices.of(np.moveaxis(totals, -2, 0), inside)
    return by_quantity(contagion=indices.contagion, stability=indices.stability)


def of_rings(batch: Batch, dependence: Callable[[Batch], NDArray], groups: Groups) -> Samples:
    """``dependence`` gives a value for each target."""

    def estimate(batch: Batch) -> NDArray:
        """On (estimator, quantity, target)."""
        stop_if_cancelled()
        return dependence(batch)[None, None]

    def without(replicates: NDArray) -> tuple[NDArray, NDArray]:
        targets = scores.without(batch.targets, replicates)
        others = scores.without(batch.others, replicates)
        left_out = estimate(batch._replace(targets=targets, others=others))
        return left_out[None], targets.withheld.max(axis=1)

    groups_used = np.count_nonzero(groups.totals(batch.targets.table), axis=1)
    return Samples.of(
        (RING_DEPENDENCE,),
        estimate(batch),
        map(without, groups),
        np.where(batch.targets.valid > 0, groups_used, 0)[None],
        kept_shifts=len(groups),
    )
