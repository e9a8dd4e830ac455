"""A quick version of the study in benchmarks/accuracy.py."""

import numpy as np
import pytest

from benchmarks import accuracy_counts, accuracy_events, accuracy_rare, accuracy_two_fields
from benchmarks.accuracy import false_alarms, sample, score

pytestmark = pytest.mark.slow

RUNS = 300
LEEWAY = 1.3  # per cent: the standard error of a coverage counted in this many runs


@pytest.mark.parametrize(
    ("model", "radius", "variant"),
    [
        ("independence", 7, "plain"),
        ("independence", 3, "rounded"),
        ("Example 4.1", 3, "rounded"),
        ("Example 4.2", 1, "plain"),
        ("logistic 0.4", 3, "plain"),
        ("logistic 0.7", 1, "gaps"),
        ("small storms", 7, "plain"),
        ("large storms", 3, "plain"),
    ],
)
def test_coverage_and_error(model, radius, variant):
    result = score(sample(model, 30, variant, RUNS), model, radius)
    assert abs(result["CI cover"] - 95) <= 3 + LEEWAY
    assert result["flagged"] > 50 or abs(result["SI cover"] - 95) <= 3 + LEEWAY
    assert result["corrected"] <= (0.25 if model == "independence" else 1.25) * result["paper"]


def test_false_alarms():
    assert 4 <= false_alarms(30, "plain", side=80) <= 6


def test_large_smooth_regions_are_flagged():
    field = sample("large storms", 100, "plain", 10)
    assert [score(field, "large storms", radius)["flagged"] for radius in (3, 7)] == [0, 100]


def test_counted_intervals_on_days_that_persist_and_have_a_season():
    found = accuracy_counts.coverage(
        accuracy_counts.days(0.5, 20, RUNS, 7), "Gaussian, weak", "quantile"
    )
    assert all(abs(found[name] - 95) <= 3 + LEEWAY for name in ("contagion", "stability"))


@pytest.mark.parametrize("gaps", accuracy_counts.GAPS[:2])
def test_counted_intervals_where_records_differ_in_length(gaps):
    model = "Gaussian, strong"
    field = accuracy_counts.with_gaps(accuracy_counts.MODELS[model](20, RUNS, 7), gaps)
    found = accuracy_counts.coverage(field, model, "quantile")
    found |= accuracy_counts.further_coverage(field, model)
    assert all(abs(one - 95) <= 3 + LEEWAY for one in found.values()), found


@pytest.mark.parametrize("level", ["0.99 to 0.9", "0.98 to threshold"])
def test_intervals_from_one_variable_to_another(level):
    pair = accuracy_two_fields.days(0.75, 20, RUNS, 7)
    found = accuracy_two_fields.covered(pair, "Gaussian, strong", level)
    assert all(abs(100 * covered.mean() - 95) <= 3 + LEEWAY for covered in found.values())


def test_independent_variables_with_different_seasons_give_the_value_by_chance():
    found = accuracy_two_fields.independent(15, "both 0.98", 2000)  # for an error of 0.9%
    assert found["contagion"] == pytest.approx(found["by chance"], rel=0.04)
    assert found["by chance"] < 0.9 * 0.02
    assert 4 <= found["alarms"] <= 6


@pytest.mark.parametrize("level", accuracy_events.LEVELS)
def test_intervals_of_the_rate_of_events_that_bunch_in_some_years(level):
    draw = accuracy_events.MODELS["bunched: 10% by year"]
    long_record = draw(20_000, 1, 0)[0]
    true = [accuracy_events.rate_in(long_record, level, one) for one in accuracy_events.SHARES]
    field = accuracy_events.summers(draw(40, RUNS, 7))
    assert (abs(accuracy_events.coverage(field, level, np.array(true)) - 95) <= 3 + LEEWAY).all()


@pytest.mark.parametrize("model", ["Gaussian, ρ = 0.8", "Student, 4, ρ = 0.7"])
def test_intervals_at_return_periods(model):
    found = accuracy_rare.scores(accuracy_rare.estimates(model, 30, 200), model)
    assert (found["coverage"] >= 90).all()
    assert (found["width"] < 0.35).all()


def test_the_true_contagion_of_the_models_at_100_years():
    models = ["Gaussian, ρ = 0.8", "Student, 4, ρ = 0.7", "Student, 10, ρ = 0.7"]
    found = [accuracy_rare.MODELS[model].truth(1 / 36525) for model in models]
    assert found == pytest.approx([0.16, 0.39, 0.23], abs=0.005)
