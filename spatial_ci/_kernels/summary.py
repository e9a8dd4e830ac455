"""The rows of the array in which a kernel sums up each target's region A (without the target)."""

SIZE = 0  # |A|
LOST = 1  # sites that A would hold but for edges and gaps
PAIR_SUM = 2  # the sum of the pair coefficients
PAIR_MAX = 3
AREA = 4  # the sum of area times tail dependence
JOINT = 5  # the coefficient of the target and A together
COMPLETE = 6  # replicates complete in the target and A
SATURATION = 7  # the paper's joint estimate as a share of its ceiling
WHOLE_AREA = 8
ROWS = 9
