"""Every flag's advice is followed as it is printed, and the doubt must then be gone."""

import re
import warnings
from dataclasses import replace

import pytest

import spatial_ci as sci
from spatial_ci._cli import main
from spatial_ci._sources.advice import Call, advice_for
from spatial_ci._sources.flags import Flag

from .doubtful import FROM_COUNTS, FROM_MAXIMA, POOLED, days, maxima, models
from .weather import rise

CASES = {"paper": FROM_MAXIMA, "counted": FROM_COUNTS}
LEVELS = ("quantile", "threshold", "tail")


def mirrored_options(options):
    options = dict(options)
    if "extremes" in options:
        return options | {"extremes": mirrored_options(options["extremes"])}
    if "quantile" in options:
        options["quantile"] = round(1 - options["quantile"], 6)
    if "threshold" in options:
        options["threshold"] *= -1
    return options | {"tail": "lower"}


def mirrored(case):
    """The same case in the lower tail."""
    more = None if case.more is None else -case.more
    return replace(case, data=-case.data, more=more, options=mirrored_options(case.options))


def remedy_in(case, flag, estimator):
    """The advice that the warning gives for a flag, or None if it has no such doubt."""
    options = dict(case.options)
    data = case.data
    if "extremes" in options:
        data = data.spatial_ci.extremes(**options.pop("extremes"))
    if case.measure == "indices":
        options.setdefault("region", sci.Window(1))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = getattr(data.spatial_ci, case.measure)(**options)
    doubt = advice_for(Call.of({"estimator": estimator}))[Flag[flag]].doubt
    text = " ".join(str(one.message) for one in caught)
    found = re.search(rf"{re.escape(doubt)} \((.*?)\)(; at \d|\. The variable)", text)
    if found is None:  # the flag must be gone too, under whatever words
        usable = result.flag.where(result.flag & 7 == 0)
        assert (usable // Flag[flag].value % 2).mean() <= 0.25
    return found and found[1]


def with_options(case, **options):
    return replace(case, options=case.options | options)


def with_level_moved(case, direction):
    """A quantile moves by a factor of 2.5 in its tail, and a threshold by 1."""
    options = dict(case.options.get("extremes", case.options))
    upwards = direction == "higher"
    if "threshold" in options:
        options["threshold"] += 1 if upwards else -1
    elif options["quantile"] > 0.5:
        options["quantile"] = 1 - (1 - options["quantile"]) * (0.4 if upwards else 2.5)
    else:
        options["quantile"] *= 2.5 if upwards else 0.4
    if "extremes" in case.options:
        return with_options(case, extremes=options)
    return replace(case, options=options)


def with_call(case, call, data):
    """After a call that the advice prints. ``extremes`` then takes over the level."""
    options = case.options
    if "extremes(" in call:
        options = {key: one for key, one in options.items() if key not in (*LEVELS, "extremes")}
    return replace(case, data=eval(f"field{call}", {"field": data}), options=options)


def followed(case, remedy):
    """The case after doing what the words say, with no knowledge of the flag."""
    has_gaps = bool(case.data.isnull().any())
    is_dry = float((case.data == 0).mean()) > 0.5
    if "; without, " in remedy:
        remedy = remedy.split("; without, ")[0 if has_gaps else 1]
    if "if they are dry steps" in remedy:
        remedy = remedy.split("if they are dry steps")[1 if is_dry else 0]

    if "gaps='pool'" in remedy:
        assert case.options.get("gaps") != "pool"
        return with_options(case, gaps="pool")
    if found := re.search(r"(\w+)=(\S+) in your call of extremes", remedy):
        return with_options(case, extremes=case.options["extremes"] | {found[1]: eval(found[2])})
    if found := re.search(r"\.sel\((\w+)=slice\(\.\.\.\)\)", remedy):
        return replace(case, data=case.data.sel({found[1]: case.shared_years}))
    if found := re.search(r"\.(spatial_ci\.\w+\(.*?\)|i?sel\(.*\))", remedy):
        return with_call(case, found[0], case.more if "raw steps" in remedy else case.data)
    if found := re.search(r"a (lower|higher) (quantile|threshold)", remedy):
        assert found[2] in case.options.get("extremes", case.options)
        return with_level_moved(case, found[1])
    if "longer record" in remedy:
        return replace(case, data=case.more)
    by_words = {
        "smaller region": {"region": sci.Window(1)},
        "sci.Nearest(": {"region": sci.Nearest(8)},
        "raise max_km": {"max_km": 200},
        "lower level": {"level": 0.3},
    }
    (options,) = (options for words, options in by_words.items() if words in remedy)
    return with_options(case, **options)


@pytest.mark.parametrize("estimator", CASES)
def test_every_piece_of_advice_has_a_case(estimator):
    advised = {flag.name for flag in advice_for(Call.of({"estimator": estimator}))}
    assert advised == set(CASES[estimator])


@pytest.mark.slow
@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize(
    ("estimator", "flag", "number"),
    [
        (estimator, flag, number)
        for estimator, by_flag in CASES.items()
        for flag, cases in by_flag.items()
        for number in range(len(cases))
    ],
)
def test_following_the_advice_removes_the_doubt(estimator, flag, number, tail):
    case = CASES[estimator][flag][number]()
    if tail == "lower":
        case = mirrored(case)
    remedy = remedy_in(case, flag, estimator)
    assert remedy is not None, "the case does not raise the doubt"
    mended = followed(case, remedy)
    assert remedy_in(mended, flag, estimator) is None, remedy
    if "extremes(quantile" in remedy and mended.data is not case.data:
        assert ("below" in mended.data.long_name) == (tail == "lower"), "it is the other tail"


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("counted", [False, True])
def test_measures_without_a_flag_warn_of_biased_members(counted, lazy):
    field = models(days if counted else maxima)
    accessor = (field.chunk(lon=3) if lazy else field).spatial_ci
    options = POOLED | ({"quantile": 0.95} if counted else {})
    west = field.lon < 0
    for call in (
        lambda: accessor.pairwise(**options),
        lambda: accessor.clusters(2, **options),
        lambda: accessor.reliability(sci.Window(1), **options),
        lambda: accessor.fragility({"west": west, "east": ~west}, **options),
        lambda: accessor.region_contagion(west, given=~west, **options),
    ):
        with pytest.warns(sci.SpatialCIWarning, match="100% of sites the pooled ensemble members"):
            call().compute()


@pytest.mark.slow
@pytest.mark.filterwarnings("always::spatial_ci.SpatialCIWarning")
@pytest.mark.parametrize(
    ("make", "words", "advised"),
    [
        (lambda: models(maxima), "--dim member --dim time", "--to-frechet"),
        (lambda: -models(maxima), "--dim member --dim time --tail lower", "--to-frechet"),
        (lambda: maxima() + 3 * rise(maxima()), "--dim time", "--detrend"),
    ],
)
def test_the_command_gets_advice_that_it_can_follow(make, words, advised, capsys):
    make().rename("t").to_netcdf("in.nc")
    command = f"map in.nc --nearest 4 {words} -o out.nc --overwrite".split()
    assert main(command) == 0
    assert f"{advised})" in capsys.readouterr().err
    assert main([*command, advised]) == 0
    assert "with care" not in capsys.readouterr().err
