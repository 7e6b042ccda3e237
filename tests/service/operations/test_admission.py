"""A forecast request is checked against the limits before its fit, and only once."""

from unittest.mock import Mock

import pytest

from brimcast.errors import InputError
from brimcast_service.operations import admission, forecasts
from brimcast_service.schemas.forecasts import ForecastRequest
from brimcast_service.settings import Settings

LEVELS = [61, 64, 66, 70, 74, 71, 66, 58, 55, 52, 56, 59, 63, 68]


def request_for(values, **series_fields):
    series = {"values": values, "bounds": [0, 100], **series_fields}
    return ForecastRequest.model_validate({"series": series, "horizon": 3, "paths": 100})


@pytest.mark.parametrize("trailing_gaps", [0, 2])
def test_a_forecast_request_estimates_its_work_once(monkeypatch, trailing_gaps):
    plan_forecast = Mock(wraps=admission.plan_forecast)
    monkeypatch.setattr(admission, "plan_forecast", plan_forecast)
    forecasts.fit_and_forecast(Settings(), request_for(LEVELS + [None] * trailing_gaps))
    assert plan_forecast.call_count == 1


def test_gaps_at_the_end_count_towards_the_paths_before_the_fit(monkeypatch):
    fit = Mock()
    monkeypatch.setattr(forecasts, "fit", fit)
    with pytest.raises(InputError, match="Steps × paths is 500"):
        forecasts.fit_and_forecast(Settings(max_path_values=300), request_for([*LEVELS, None, None]))
    fit.assert_not_called()


def test_readings_that_the_fit_sets_aside_count_towards_the_paths_too():
    request = request_for([*LEVELS, 999], out_of_bounds="gap")
    with pytest.raises(InputError, match="Steps × paths is 400"):
        forecasts.fit_and_forecast(Settings(max_path_values=300), request)
