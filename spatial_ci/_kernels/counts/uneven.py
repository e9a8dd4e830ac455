"""How much counted contagion depends on sites having different years."""

import math

from numpy.typing import NDArray

from ..compile import kernel
from ..members import Runs, index_sites
from ..records import Records
from .planes import Rules, Scratch, count_common, list_region


@kernel
def rise_on_common_steps(
    targets: Records,
    others: Records,
    runs: Runs,
    rules: Rules,
    scratch: Scratch,
    even_share: float,
    out: NDArray,
) -> None:
    """Write about how far each target's mean tail dependence would rise, were thresholds matched.

    Matched thresholds would give two sites the same ratio of rates on their common steps as on
    their whole records. Pairs that share ``even_share`` of the longer record are left out.
    """
    own = targets.table
    table = others.table
    plane, member_start, _ = rules
    member_valid = member_start + plane
    index_sites(runs, others.valid, others.full_length, scratch.member_list)
    for site in range(len(own)):
        own_valid = targets.valid[site]
        if own_valid == 0:
            continue
        size, _, gapless = list_region(own, site, others, runs, False, rules, scratch)
        if gapless and own_valid == targets.full_length:
            continue
        own_rate = count_common(own, site, 0, own, site, 0, plane) / own_valid
        for other in scratch.member_list.members[:size]:
            common = count_common(own, site, plane, table, other, member_valid, plane)
            valid = count_common(table, other, member_valid, table, other, member_valid, plane)
            if common >= even_share * max(own_valid, valid):
                continue
            shared = count_common(own, site, 0, table, other, member_start, plane)
            if shared == 0:
                continue
            events = count_common(table, other, member_start, table, other, member_start, plane)
            seen = count_common(own, site, 0, table, other, member_valid, plane)
            theirs = count_common(own, site, plane, table, other, member_start, plane)
            # On the common steps, each site has this multiple of its usual rate.
            own_excess = seen / common / own_rate
            their_excess = theirs / common / (events / valid)
            # Shared events go about with the geometric mean of the two counts.
            out[site] += shared / seen * (math.sqrt(own_excess / their_excess) - 1) / size
