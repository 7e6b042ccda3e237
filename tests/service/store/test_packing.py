"""An issued forecast comes back from the archive as it went in, and takes little room."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import brimcast
from brimcast.forecasting import Forecast, ForecastReport
from brimcast.statistics.accuracy import CRPS_QUANTILES
from brimcast_service.store import packing
from tests.support.models import forecast_from, wind_farm


def issued(forecast, thresholds):
    report = forecast.report(quantiles=CRPS_QUANTILES.tolist(), thresholds=thresholds)
    return report, packing.rounded(report, *forecast.extremes)


@given(st.floats(-1e12, 1e12), st.floats(-9, 40), st.sampled_from([1, 7, 200, 2000]), st.integers(0, 2))
def test_rounding_keeps_to_the_bounds_and_packing_loses_nothing(floor, magnitude, count, alerts):
    ceiling = floor + 10**magnitude + abs(floor) * 1e-9
    shares = np.random.default_rng(count).normal([[0.1], [0.5], [0.9], [9]], 0.3, (4, count))
    paths = np.clip(floor + shares * (ceiling - floor), floor, ceiling)
    forecast = Forecast(brimcast.Series([floor]), (floor, ceiling), paths, paths[:, 0], [])
    exact, near = issued(forecast, [(floor + ceiling) / 2, ceiling][:alerts])
    for name, column in near.columns().items():
        assert column == pytest.approx(exact.columns()[name], rel=1e-15, abs=1e-4 * (ceiling - floor))
    assert floor <= min(near.intervals[1].lower) <= max(near.intervals[1].upper) == near.median[-1] == ceiling
    for report in (near, exact):
        figures, outline = packing.pack(report)
        assert ForecastReport.model_validate(packing.unpack(figures, outline)) == report
        assert packing.deciles_in(figures, packing.FORM).T.tolist() == [decile.values for decile in report.quantiles]


def test_a_wind_forecast_of_96_steps_takes_under_four_kilobytes():
    farm = wind_farm(696)
    model = brimcast.fit(farm.window(0, 600), brimcast.QuantileNet())
    _, report = issued(forecast_from(model, farm, 600, 96), [0.5])
    assert len(packing.pack(report)[0]) < 4000


@pytest.mark.parametrize(
    ("start", "frequency", "zone"),
    [
        ("2025-03-29T20:00", "PT15M", "Europe/Oslo"),
        ("2025-05-01T00:00Z", "PT1H", None),
        ("2025-01-31T06:00", "P1M", None),
    ],
)
def test_timestamps_come_back_as_they_were(start, frequency, zone):
    paths = np.random.default_rng(0).random((40, 50))
    series = brimcast.Series([0.5], start=start, frequency=frequency, timezone=zone)
    _, report = issued(Forecast(series, (0, 1), paths, paths[:, 0], []), [])
    assert packing.unpack(*packing.pack(report))["timestamps"] == report.timestamps
