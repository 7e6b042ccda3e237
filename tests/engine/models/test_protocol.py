"""What must hold for every model."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import brimcast
from brimcast.models.storage import FORMAT_VERSION
from tests.support.models import EVERY_MODEL, MONTHLY, estimates, label, levels, monthly

every_model = pytest.mark.parametrize("spec", EVERY_MODEL, ids=label)


@st.composite
def awkward_series(draw):
    """Honest readings with gaps, runs on a bound, coarse rounding, and any unit."""
    shares = 0.5 + draw(st.sampled_from([1e-6, 0.2, 1, 3])) * (
        levels(draw(st.integers(1, 90)), draw(st.integers(0, 99))) / 100 - 0.5
    )
    shares = np.clip(shares, -0.1, 1.1).round(draw(st.sampled_from([1, 3, 12])))
    start = draw(st.integers(0, 90))
    shares[start : start + draw(st.integers(0, 30))] = draw(st.sampled_from([np.nan, 0.0, 1.0, 0.5]))
    low, span = draw(st.sampled_from([(0, 1), (0, 100), (-40, 90), (1e9, 5e9), (0, 1e-9)]))
    return brimcast.Series(low + span * shares, bounds=(low, low + span), start="2000-01-01", frequency="P1M")


@every_model
@given(series=awkward_series(), uncertain=st.booleans())
def test_forecasts_stay_in_bounds_and_intervals_nest_or_the_refusal_says_why(spec, series, uncertain):
    try:
        model = brimcast.fit(series, spec)
    except brimcast.InputError as refusal:
        assert refusal.code in (
            "too_short",
            "constant_series",
            "empty_regime",
            "no_season",
            "collinear_harmonics",
            "cannot_fit",
        )
        assert spec.type != "auto" or np.isnan(series.values).all()
        return
    forecast = model.forecast(8, paths=200, parameter_uncertainty=uncertain)
    wide, narrow, (low, high) = forecast.interval(95), forecast.interval(50), series.bounds
    assert (
        np.diff([[low] * 8, wide.lower, narrow.lower, forecast.median, narrow.upper, wide.upper, [high] * 8], axis=0)
        >= 0
    ).all()
    assert all(((low <= row) & (row <= high)).all() for row in (forecast.mean, forecast.plug_in))
    # The reports refuse NaN and infinity as they are built.
    brimcast.summarise(model), brimcast.diagnose(model), forecast.report(thresholds=[low])
    reopened = brimcast.load_model(json.loads(json.dumps(brimcast.dump_model(model), allow_nan=False)))
    np.testing.assert_array_equal(
        reopened.forecast(8, paths=200, parameter_uncertainty=uncertain).paths, forecast.paths
    )


@every_model
@settings(max_examples=10)
@given(cuts=st.sets(st.integers(101, 149), max_size=3), gap=st.integers(100, 149))
def test_appending_equals_filtering_the_whole_series(spec, cuts, gap):
    values = levels()
    values[gap] = np.nan
    first = model = brimcast.fit(monthly(100), spec)
    for part in np.split(values, [100, *sorted(cuts)])[1:]:
        model = model.append(part)
    document = brimcast.dump_model(first)
    document["series"]["values"] = [None if np.isnan(value) else value for value in values]
    whole = brimcast.load_model(document)
    assert estimates(model) == estimates(first)
    np.testing.assert_allclose(model.forecast(3, paths=50).paths, whole.forecast(3, paths=50).paths)
    np.testing.assert_allclose(model.fitted()[:100], first.fitted())


@every_model
def test_the_plug_in_forecast_is_the_next_fitted_value(spec):
    model = brimcast.fit(monthly(), spec)
    assert model.append([50.0]).fitted()[-1] == pytest.approx(model.forecast(1).plug_in[0])


@every_model
def test_the_plug_in_forecast_crosses_gaps_at_the_end(spec):
    model = brimcast.fit(monthly(), spec)
    assert model.append([None] * 3).forecast(2).plug_in == pytest.approx(model.forecast(5).plug_in[3:])


@every_model
def test_units_do_not_matter(spec):
    percent = brimcast.fit(monthly(), spec).forecast(4).plug_in
    shifted = (
        brimcast.fit(brimcast.Series(1000 * levels() - 7, **MONTHLY | {"bounds": (-7, 99_993)}), spec)
        .forecast(4)
        .plug_in
    )
    np.testing.assert_allclose((shifted + 7) / 1000, percent, rtol=1e-4)


@every_model
def test_a_wild_reading_is_a_surprise_and_the_median_is_not(spec):
    model = brimcast.fit(monthly(), spec)
    quantiles = [
        model.append([value]).predictive_quantiles(np.array([150]))[0]
        for value in (2.0, model.forecast(1).median[0], 99.0)
    ]
    assert quantiles == pytest.approx([0, 0.5, 1], abs=0.05)


def test_risk_counts_the_paths():
    paths = np.array([[10.0, 30, 30, 20], [30, 10, 30, 30], [30, 30, 30, 10]])
    risk = brimcast.Forecast(monthly(), (0, 100), paths, paths[:, 0], []).risk(20)
    assert (risk.below, risk.ever_below) == ([0.25, 0.25, 0.25], [0.25, 0.5, 0.75])
    assert (risk.above, risk.ever_above) == ([0.5, 0.75, 0.75], [0.5, 1, 1])


def _damaged(document):
    """Each way of emptying, lengthening or mistyping one field of the state."""
    if isinstance(document, dict):
        for name, value in document.items():
            yield from ({**document, name: other} for other in (None, "x", -1, 10**9, [], *_damaged(value)))
    elif isinstance(document, list) and document:
        yield from (
            document[1:],
            document + document[:1],
            [document],
            *([other, *document[1:]] for other in _damaged(document[0])),
        )


@every_model
def test_a_damaged_document_is_refused_or_still_works(spec):
    document, refused = brimcast.dump_model(brimcast.fit(monthly(60), spec)), 0
    for state in _damaged(document["state"]):
        try:
            model = brimcast.load_model(document | {"state": state})
            brimcast.summarise(model), model.forecast(2, paths=10).report()
        except brimcast.InputError:
            refused += 1
    assert refused > 20


def test_a_document_from_a_later_release_is_refused():
    with pytest.raises(brimcast.InputError, match="Upgrade"):
        brimcast.load_model(brimcast.dump_model(brimcast.fit(monthly())) | {"format_version": FORMAT_VERSION + 1})
