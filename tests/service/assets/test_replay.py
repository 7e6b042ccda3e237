"""Three years of a real fleet, month by month through a live server."""

import numpy as np
import pandas as pd
import pytest

from brimcast_service.client import Client
from tests.support.processes import ForkingDeployment
from tests.support.shared import shared

MONTHS, HORIZON = 36, 6


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    """The client, each asset's readings, and each region's total as it was forecast at every origin."""
    table = pd.read_csv(shared("data/fleet_monthly.csv"))
    fleet = {key: rows.set_index("ds").y for key, rows in table.groupby("unique_id")}
    totals = {key.split("/")[0]: [] for key in fleet}
    with (
        ForkingDeployment(tmp_path_factory.mktemp("replay")) as deployment,
        Client((server := deployment.serve()).url) as client,
    ):
        for key in fleet:
            client.put_asset(
                key, horizon=HORIZON, tags=[key.split("/")[0]], alerts=[{"below": 0.3, "probability": 0.25}]
            )
        for left in range(MONTHS, -1, -1):
            batch = []
            for key, readings in fleet.items():
                new = readings.iloc[0 if left == MONTHS else len(readings) - left - 1 : len(readings) - left]
                batch.append({"asset": key, "timestamps": list(new.index), "values": new.to_numpy()})
            assert server.finished(client.send_readings(batch).job_id)["result"]["failed"] == 0
            for region, found in totals.items():
                found.append(client.total(tag=region, paths=500).forecast)
        yield client, fleet, totals


def test_the_scores_equal_those_worked_out_from_the_archive(replayed):
    client, fleet, _ = replayed
    levels = np.arange(1, 10) / 10
    for key, readings in fleet.items():
        archive = list(client.issued_forecasts(key))
        assert [issued.origin for issued in archive] == list(readings.index[: -MONTHS - 2 : -1])
        actual = np.array([readings.reindex(issued.forecast.timestamps) for issued in archive])
        median = np.array([issued.forecast.median for issued in archive])
        lower, upper = (
            np.array([getattr(issued.forecast.intervals[0], end) for issued in archive]) for end in ("lower", "upper")
        )
        misses = actual[:, None] - [[decile.values for decile in issued.forecast.quantiles] for issued in archive]
        naive = readings[[issued.origin for issued in archive]].to_numpy()[:, None]
        count = np.isfinite(actual).sum(axis=0)
        expected = {
            "count": MONTHS - np.arange(HORIZON),
            "mae": np.nanmean(np.abs(actual - median), axis=0),
            "crps": np.nanmean(2 * misses * (levels[:, None] - (misses < 0)), axis=(0, 1)),
            "naive_mae": np.nanmean(np.abs(actual - naive), axis=0),
            "coverage_80": ((lower <= actual) & (actual <= upper)).sum(axis=0) / count,
        }
        steps = client.scores(key).steps
        for name, values in expected.items():
            assert [getattr(step, name) for step in steps] == pytest.approx(values, rel=1e-9), (key, name)


def test_each_assets_alerts_alternate_and_end_as_its_state(replayed):
    client, fleet, _ = replayed
    cleared = 0
    for key in fleet:
        types = [event.type for event in client.events(asset=key, type=["alert.raised", "alert.cleared"])]
        assert types == (["alert.raised", "alert.cleared"] * MONTHS)[: len(types)]
        assert client.asset(key).alerting == len(types) % 2
        cleared += len(types) // 2
    assert cleared > 20


def test_the_80_percent_intervals_of_the_regions_totals_cover_74_to_86_percent(replayed):
    _, fleet, totals = replayed
    covered = []
    for region, forecasts in totals.items():
        sums = pd.concat([readings for key, readings in fleet.items() if key.startswith(f"{region}/")], axis=1).sum(
            axis=1, skipna=False
        )
        for forecast in forecasts:
            actual, interval = sums.reindex(forecast.timestamps).to_numpy(), forecast.intervals[0]
            covered += ((interval.lower <= actual) & (actual <= interval.upper))[np.isfinite(actual)].tolist()
    assert len(covered) > 1000
    assert 0.74 <= np.mean(covered) <= 0.86


def test_a_correction_changes_the_scores_and_not_the_archive(replayed):
    client, fleet, _ = replayed
    key, readings = next(iter(fleet.items()))
    archive, before = list(client.issued_forecasts(key)), client.scores(key).steps[0]
    client.send_readings(
        [{"asset": key, "timestamps": [readings.index[-1]], "values": [0.0]}], correction=True, wait=True
    )
    median = archive[1].forecast.median[0]
    assert client.scores(key).steps[0].mae == pytest.approx(
        before.mae + (median - abs(readings.iloc[-1] - median)) / MONTHS
    )
    assert list(client.issued_forecasts(key))[1:] == archive
