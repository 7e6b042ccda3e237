"""Whatever shows a risk takes its side from the forecast."""

import numpy as np

import brimcast
from brimcast import plots
from tests.support.assets import Lake

# A steady fall to 0.659, so that even the first step is likely to be under 0.65.
FALLING = (0.659 + 0.02 * np.arange(15)[::-1] + 0.002 * np.sin(np.arange(15)[::-1])).round(4).tolist()


def test_the_side_is_told_by_the_last_reading_and_not_by_the_first_step():
    forecast = brimcast.fit(FALLING, brimcast.Linear(lags=1), bounds=(0, 1)).forecast(3)
    risk = forecast.risk(0.65)
    assert risk.below[0] > 0.5
    assert (risk.side, forecast.risk(0.66).side) == ("below", "above")
    labels = plots.forecast(forecast, thresholds=[0.65]).axes[0].get_legend_handles_labels()[1]
    assert "Below 0.65: 100% risk" in labels
    assert "ever_below_0.65" in repr(forecast.report(thresholds=[0.65]))


def test_a_reading_far_outside_the_bounds_does_not_tell_the_side():
    series = brimcast.Series([*FALLING, -999], bounds=(0, 1), out_of_bounds="gap")
    assert brimcast.fit(series, brimcast.Linear(lags=1)).forecast(3).risk(0.65).side == "below"


def test_an_asset_keeps_its_alerts_side_and_a_total_goes_by_its_sum(server):
    alerts = [{"below": 99}, {"above": 1}, {"below": 50}, {"above": 50}]
    lakes = [Lake(server, alerts=alerts).filled() for _ in range(3)]
    assert [risk["side"] for risk in lakes[0].get("/forecast")["forecast"]["risk"]] == ["below", "above", None]
    present = sum(lake.get()["last"]["value"] for lake in lakes)
    total = server.ok("/v1/totals", {"assets": [lake.key for lake in lakes], "thresholds": [present - 1, present + 1]})
    assert [risk["side"] for risk in total["forecast"]["risk"]] == ["below", "above"]
