"""What holds for every field: the measures equal the slow references, whatever the storage.

Fields are small, and have ties, gaps and unusable sites. The examples are the same on every run.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import spatial_ci as sci

from . import reference, reference_counts
from .helpers import assert_matches, assert_same, by_site, lonlat, no_computing

KINDS = ["maxima", "counts"]
RADIUS_KM = 170  # takes in the diagonal neighbours of a grid with steps of one degree


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=[HealthCheck.too_slow],  # which judges the machine, not the code
    )


@dataclass(frozen=True)
class Case:
    """A field on (time, lat, lon) or (time, station), and the options for its measures."""

    field: xr.DataArray
    options: dict

    @property
    def counted(self):
        return "estimator" not in self.options


def random_values(random, shape, resolution, gap_share):
    """Dependent whole numbers on (step, site). The first and the last site are always usable."""
    steps, sites = shape
    shared = random.normal(size=(steps, 1)) * random.uniform(0, 2, sites)
    values = np.round(resolution * (shared + random.normal(size=shape)))
    for site in range(sites):
        if random.random() < 0.5:
            values[random.random(steps) < gap_share, site] = np.nan
    for site in range(1, sites - 1):
        fate = random.random()
        if fate < 0.04:
            values[:, site] = 0
        elif fate < 0.08:
            values[random.integers(12) :, site] = np.nan
    return values


@st.composite
def cases(draw, kind):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows = draw(st.integers(2, 3))
    columns = draw(st.integers(3, 6))
    resolution = draw(st.sampled_from([2, 10]))  # the lower, the more ties
    gap_share = draw(st.sampled_from([0.1, 0, 0.02]))
    tail = draw(st.sampled_from(["upper", "lower"]))
    if kind == "maxima":
        # Lengths lie on both sides of those that fill a vector, and of ranks that fit a byte.
        steps = draw(st.sampled_from([24, 33, 64, 65, 128]))
        time = 1850 + np.arange(steps)
        options = {"estimator": draw(st.sampled_from(["paper", "corrected"]))}
    else:
        steps = draw(st.sampled_from([400, 512, 513]))
        time = xr.date_range("1991", periods=steps, freq="10D")
        if draw(st.booleans()):
            options = {"quantile": 0.8 if tail == "upper" else 0.2}
        else:
            options = {"threshold": resolution if tail == "upper" else -resolution}
        options["lag"] = draw(st.sampled_from([None, None, 1, (-1, 1)]))

    values = random_values(random, (steps, rows * columns), resolution, gap_share)
    if draw(st.booleans()):
        coords = {"time": time, "lat": 40.0 + np.arange(rows), "lon": np.arange(float(columns))}
        field = xr.DataArray(values.reshape(steps, rows, columns), coords)
    else:
        lat, lon = np.indices((rows, columns)) + random.uniform(-0.2, 0.2, (2, rows, columns))
        coords = {
            "time": time,
            "station": [f"S{k:02}" for k in range(rows * columns)],
            "lat": ("station", 40 + lat.ravel()),
            "lon": ("station", lon.ravel()),
        }
        field = xr.DataArray(values, coords, ("time", "station"))
    return Case(field.rename("rain"), options | {"tail": tail})


def mask_of(field, sites):
    """A region of sites that are numbered as in ``by_site``."""
    one_map = field.isel(time=0, drop=True)
    return one_map.copy(data=np.isin(np.arange(one_map.size), sites).reshape(one_map.shape))


def label_of(field, site):
    place = np.unravel_index(site, field.shape[1:])
    return {dim: field[dim].values[k] for dim, k in zip(field.dims[1:], place, strict=True)}


# The measures against the slow references.


def slow_scores(case):
    sign = 1 if case.options["tail"] == "upper" else -1
    return reference.scores(sign * by_site(case.field))


def slow_states(case):
    """The states of the sites as targets, and as members."""
    definition = {name: value for name, value in case.options.items() if name != "lag"}
    own = reference_counts.states(by_site(case.field), **definition)
    if case.options["lag"] is None:
        return own, own
    stamps = [(0, step) for step in range(len(own))]
    return own, reference_counts.lagged(own, stamps, case.options["lag"])


def slow_maps(case, regions):
    if case.counted:
        return reference_counts.maps(*slow_states(case), regions)
    corrected = case.options["estimator"] == "corrected"
    return reference.maps(slow_scores(case), regions, corrected=corrected)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@examples(20)
@given(data=st.data())
def test_indices_to_a_neighbourhood_equal_the_reference(kind, data):
    case = data.draw(cases(kind))
    km = data.draw(st.sampled_from([RADIUS_KM, 400]))
    regions = reference.within(reference.great_circle(*lonlat(case.field)), km)
    result = case.field.spatial_ci.indices(sci.Radius(km=km), **case.options)
    assert_matches(result, slow_maps(case, regions))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@examples(20)
@given(data=st.data())
def test_indices_to_a_fixed_region_equal_the_reference(kind, data):
    case = data.draw(cases(kind))
    count = case.field[0].size
    sites = sorted(data.draw(st.sets(st.integers(0, count - 1))) | {0})
    result = case.field.spatial_ci.indices(mask_of(case.field, sites), **case.options)
    assert_matches(result, slow_maps(case, [sites] * count))


@examples(12)
@given(case=cases("maxima"))
def test_pairs_of_maxima_equal_the_reference(case):
    u = slow_scores(case)
    corrected = case.options["estimator"] == "corrected"
    sites = range(u.shape[1])
    expected = [[reference.coefficient(u, [i, j], 10, corrected) for j in sites] for i in sites]
    np.testing.assert_allclose(case.field.spatial_ci.pairwise(**case.options), expected, 1e-10)


@examples(12)
@given(case=cases("counts"))
def test_counted_tail_dependence_equals_the_reference(case):
    own, members = slow_states(case)
    expected = [reference_counts.tail_dependence(own[:, 0], other) for other in members.T]
    result = case.field.spatial_ci.tail_dependence(label_of(case.field, 0), **case.options)
    np.testing.assert_allclose(result.values.ravel(), expected, 1e-10)


def slow_region_measure(name, u, region, given):
    epsilon = partial(reference.coefficient, u)
    if name == "region_contagion":
        terms = [1 + epsilon(given) - epsilon([*given, j]) for j in region]
        return sum(terms) / epsilon(given)
    if name == "joint_tail_dependence":
        all_given = reference.chi(epsilon, given)
        if all_given < 1e-9:  # as estimated, the given sites are never extreme all at once
            return np.nan
        return reference.chi(epsilon, region + given) / all_given
    return len(region) / epsilon(region) if name == "fragility" else epsilon(region)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@examples(12)
@given(data=st.data())
def test_region_measures_equal_the_reference(kind, data):
    case = data.draw(cases(kind))
    values = by_site(case.field)
    usable = [k for k, record in enumerate(values.T) if np.isfinite(record[12:]).any()]
    usable = [k for k in usable if np.nanstd(values[:, k]) > 0]
    some_sites = st.lists(st.sampled_from(usable), min_size=1, max_size=3, unique=True)
    region = data.draw(some_sites)
    given_sites = data.draw(some_sites)
    for name in ("extremal_coefficient", "fragility", "region_contagion", "joint_tail_dependence"):
        directed = name in ("region_contagion", "joint_tail_dependence")
        if case.counted:
            options = case.options if directed else case.options | {"lag": None}
            states = slow_states(Case(case.field, options))
            expected = reference_counts.region_measure(name, *states, region, given_sites)
        else:
            options = case.options | {"estimator": "paper"}
            expected = slow_region_measure(name, slow_scores(case), region, given_sites)
        if directed:
            options = options | {"given": mask_of(case.field, given_sites)}
        result = getattr(case.field.spatial_ci, name)(mask_of(case.field, region), **options)
        assert float(result) == pytest.approx(expected, abs=1e-10, nan_ok=True), name


# What the measures must not depend on.


MEASURES = [
    "indices",
    "contagion",
    "stability",
    "stability_bounds",
    "significance",
    "reach",
    "tail_dependence",
    "region_contagion",
]


def arguments_for(name, field):
    """Between them, these cover moving and fixed regions, intervals and smoothing."""
    circle = sci.Radius(km=RADIUS_KM)
    both_ends = mask_of(field, [0, field[0].size - 1])
    return {
        "indices": {"region": circle, "confidence": 0.9},
        "contagion": {"region": circle, "smooth": circle},
        "stability": {"region": both_ends, "confidence": 0.9},
        "stability_bounds": {"region": circle},
        "significance": {"region": circle, "seed": 0, "permutations": 19},
        "reach": {"max_km": 400, "confidence": 0.9},
        "tail_dependence": {"at": label_of(field, 0)},
        "region_contagion": {"region": both_ends, "given": mask_of(field, [0]), "confidence": 0.9},
    }[name]


def measure(name, case, field=None, **changed_options):
    """A measure of the case's field, or of another form of that field."""
    method = getattr((case.field if field is None else field).spatial_ci, name)
    options = case.options | changed_options
    if name == "reach" and isinstance(options.get("lag"), tuple):
        options["level"] = 0.9  # a span of lags is extreme so often that chance gives over 0.5
    return method(**arguments_for(name, case.field), **options)


def each_measure(test):
    test = examples(4)(given(data=st.data())(test))
    return pytest.mark.parametrize("kind", KINDS)(pytest.mark.parametrize("name", MEASURES)(test))


@st.composite
def chunk_sizes(draw, size):
    cuts = draw(st.sets(st.integers(1, size - 1), min_size=1, max_size=2))
    return tuple(np.diff([0, *sorted(cuts), size]).tolist())


@pytest.mark.slow
@each_measure
def test_any_chunks_give_the_same_bits(kind, name, data):
    case = data.draw(cases(kind))
    chunks = {dim: data.draw(chunk_sizes(size)) for dim, size in case.field.sizes.items()}
    with no_computing():
        lazy = measure(name, case, case.field.chunk(chunks))
    assert_same(lazy, measure(name, case))


@pytest.mark.slow
@each_measure
def test_the_order_of_dimensions_steps_and_sites_does_not_matter(kind, name, data):
    case = data.draw(cases(kind))
    random = np.random.default_rng(data.draw(st.integers(0, 2**32)))
    shuffled = case.field.isel({dim: random.permutation(n) for dim, n in case.field.sizes.items()})
    shuffled = shuffled.transpose(*data.draw(st.permutations(case.field.dims)))
    result = measure(name, case, shuffled)
    expected = measure(name, case)
    if "station" in case.field.dims:
        # Stations stay in the user's order, so their members are added in another one.
        xr.testing.assert_allclose(result.reindex_like(expected), expected, 1e-9, 1e-9)
    else:
        assert_same(result, expected)


# None of these makes a whole number into a code for a gap, such as 999.
INCREASING = [lambda x: x**3 + 0.25, lambda x: np.exp(x / 16), lambda x: np.arctan(x / 8)]


@pytest.mark.slow
@each_measure
def test_an_increasing_transform_of_each_site_changes_nothing(kind, name, data):
    case = data.draw(cases(kind))
    transform = data.draw(st.sampled_from(INCREASING))
    one_map = case.field.isel(time=0, drop=True)
    # Powers of two, by which multiplying is exact.
    scales = one_map.copy(data=0.5 ** np.arange(one_map.size).reshape(one_map.shape))
    options = dict(case.options)
    if "threshold" in options:
        # Halfway to the next value, so that no rounding can decide what exceeds it.
        halfway = options["threshold"] + (0.5 if options["tail"] == "upper" else -0.5)
        options["threshold"] = transform(halfway) * scales
    transformed = transform(case.field) * scales
    assert_same(measure(name, case, transformed, **options), measure(name, case))
