"""A ceiling that changes over time."""

import numpy as np
import pytest

import brimcast
from tests.support.models import EVERY_MODEL, MONTHLY, codes, label, levels, monthly

AR = brimcast.Barma(ar=1)
CAPACITY = np.repeat([200.0, 50.0, 400.0], 50)


def enlarged(capacity=CAPACITY, **options):
    """The usual monthly levels, as percentages of the capacity."""
    return brimcast.Series(levels() * CAPACITY / 100, capacity=capacity, **MONTHLY | options)


@pytest.mark.parametrize("spec", EVERY_MODEL, ids=label)
def test_every_model_forecasts_the_share_of_the_capacity(spec):
    shares = brimcast.fit(monthly(), spec).forecast(3, paths=200).median / 100
    model = brimcast.fit(enlarged(), spec)
    assert model.forecast(3, paths=200).median == pytest.approx(400 * shares, rel=1e-3)
    planned = model.forecast(3, paths=200, future_capacity=[0, 800, None])
    assert planned.median == pytest.approx([0, 800, 800] * shares, rel=1e-3)
    assert "capacity_changes" in codes(planned)


def test_after_a_null_the_capacity_before_it_holds():
    sparse = np.where(np.arange(150) % 50 == 0, CAPACITY, np.nan)
    assert brimcast.fit(enlarged(sparse), AR).log_likelihood == brimcast.fit(enlarged(), AR).log_likelihood


def test_shares_are_counted_from_the_floor():
    series = brimcast.Series([15, 30], bounds=(10, 999), capacity=[20, 50])
    assert series.at_last_capacity().values.tolist() == [30, 30]


def test_a_model_with_fixed_bounds_takes_a_new_capacity_in_an_append():
    model = brimcast.fit(monthly(), AR)
    doubled = model.append([120], capacity=200).forecast(2)
    assert doubled.paths == pytest.approx(2 * model.append([60]).forecast(2).paths)


def test_a_step_with_no_capacity_is_a_gap():
    model = brimcast.fit(enlarged(), AR)
    outage = model.append([0], capacity=0).forecast(2)
    assert "no_capacity" in codes(outage)
    assert outage.paths == pytest.approx(model.append([None]).forecast(2).paths)


def test_diagnostics_are_in_the_unit_of_each_reading():
    report = brimcast.diagnose(brimcast.fit(enlarged(), AR))
    assert report.values == enlarged().values.tolist()
    assert report.fitted[1:] == pytest.approx((brimcast.fit(monthly(), AR).fitted() * CAPACITY / 100)[1:])


def test_a_reading_far_past_its_capacity_is_quoted_as_it_was_sent():
    with pytest.raises(brimcast.InputError, match=r"the first is 90 at index 1, where the bounds are \[0, 20\]"):
        brimcast.fit(brimcast.Series([10, 90, 50], capacity=[20, 20, 100]))


@pytest.mark.parametrize(
    ("capacity", "message"), [([1, 1], "2 capacities for 3"), ([1, -1, 1], "below the floor"), (0, "above the floor")]
)
def test_a_capacity_that_cannot_be_used_is_refused(capacity, message):
    with pytest.raises(brimcast.InputError, match=message):
        brimcast.Series([0.1, 0.2, 0.3], capacity=capacity)
