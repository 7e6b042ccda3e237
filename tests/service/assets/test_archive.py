"""What is kept of issued forecasts and their scores, and for how long."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from brimcast_service.operations.assets.issuing import loop
from brimcast_service.operations.assets.queries import records, scores
from brimcast_service.operations.assets.register import removal
from brimcast_service.store import archive, retention
from brimcast_service.store.tables import now
from tests.support.assets import Lake
from tests.support.models import noise
from tests.support.processes import wait_for

HORIZON = 6


def times(start, stop):
    return [(datetime(2024, 1, 1) + timedelta(hours=6 * step)).isoformat() for step in range(start, stop)]


def send(fleet, start, values, **fields):
    assert fleet.send("lake", 0, values, timestamps=times(start, start + len(values)), **fields)["status"] == "stored"


def run(fleet, history=700, forecasts=40):
    fleet.put("lake", horizon=HORIZON, out_of_bounds="gap")
    values = (50 + 3 * noise(history + forecasts)).tolist()
    send(fleet, 0, values[:history])
    for step in range(history, len(values)):
        send(fleet, step, [None if step % 9 == 0 else values[step]])


def assert_scores_follow_from_the_archive(fleet, ceiling=125):
    stored = records.readings(fleet.backend, "lake", None, None, None)
    readings = {
        at: value for at, value in zip(stored.timestamps, stored.values, strict=True) if value and value < ceiling
    }
    issued = [one.forecast for one in fleet.archive("lake")]
    errors = np.abs(
        [[readings.get(at, np.nan) for at in one.timestamps] for one in issued]
        - np.array([one.median for one in issued])
    )
    steps = scores.score(fleet.backend, "lake").steps
    assert [step.count for step in steps] == np.isfinite(errors).sum(axis=0).tolist()
    assert [step.mae for step in steps] == pytest.approx(np.nanmean(errors, axis=0), rel=1e-9)


def test_the_sums_follow_late_corrected_and_withdrawn_readings_and_new_bounds(fleet):
    run(fleet)
    assert fleet.sql("SELECT count(*) FROM score_days WHERE state = 'settled'") >= 7
    assert_scores_follow_from_the_archive(fleet)
    for start, values in ((702, [20]), (705, [90]), (710, [None]), (712, [9999]), (725, [None] * 15), (730, [55] * 20)):
        fleet.post("lake", 0, values, timestamps=times(start, start + len(values)), correction=True)
        assert_scores_follow_from_the_archive(fleet)
        fleet.work()
        assert_scores_follow_from_the_archive(fleet)
    fleet.put("lake", horizon=HORIZON, out_of_bounds="gap", bounds=[0, 64])
    fleet.work()
    assert_scores_follow_from_the_archive(fleet, ceiling=80)
    assert fleet.sql("SELECT count(*) FROM score_days WHERE state = 'open'") <= 2


def test_upkeep_scores_the_days_that_lie_before_the_tail(small_fleet):
    run(small_fleet, history=2100)
    send(small_fleet, 2140, (50 + 3 * noise(700, 1)).tolist())
    send(small_fleet, 2105, [90], correction=True)
    small_fleet.sql("UPDATE score_days SET state = 'open'")
    small_fleet.post("lake", 0, [50], timestamps=times(2840, 2841))
    small_fleet.refresh()
    assert loop.keep_up_next(small_fleet.backend)
    assert not loop.keep_up_next(small_fleet.backend)
    assert small_fleet.sql("SELECT count(*) FROM score_days WHERE state = 'open'") == 2
    assert_scores_follow_from_the_archive(small_fleet)


def test_scores_read_only_the_forecasts_that_are_still_open(small_fleet, monkeypatch):
    run(small_fleet, forecasts=100)
    read, of = [], archive.Deciles.of
    monkeypatch.setattr(archive.Deciles, "of", lambda row: read.append(row) or of(row))
    assert scores.score(small_fleet.backend, "lake").steps[0].count > 70
    assert len(read) <= HORIZON + 2 * 4


@pytest.mark.parametrize(("forget", "most_left"), [(retention.thin_forecasts, 20), (retention.forget_forecasts, 1)])
def test_settled_scores_outlast_their_forecasts(fleet, forget, most_left):
    run(fleet)
    # The readings pass every forecast but the last, which has no score yet.
    send(fleet, 740, [50 + step % 3 for step in range(12)])
    before, latest = scores.score(fleet.backend, "lake"), fleet.forecast("lake")
    with fleet.database.write() as connection:
        assert not forget(connection, now())
    left = fleet.archive("lake")
    assert len(left) <= most_left
    assert len({issued.origin[:10] for issued in left}) == len(left)
    assert left[-1] == latest
    send(fleet, 705, [90], correction=True)
    assert scores.score(fleet.backend, "lake") == before


def test_thinning_is_a_setting_and_a_deleted_asset_is_removed_in_the_end(fleet, each_database):
    run(fleet, forecasts=20)
    server = each_database.serve(forecast_thinning_days=1e-6)
    wait_for(lambda: fleet.sql("SELECT count(*) FROM score_days WHERE state = 'thinned'") >= 3)
    assert fleet.sql("SELECT count(*) FROM forecasts") < 15
    assert server.delete("/v1/assets/lake").status_code == 204
    assert (server.ok("/v1/fleet")["total"], server.ok("/v1/models")["total"]) == (0, 0)
    assert Lake(server, "lake").get("/readings")["values"] == []
    wait_for(lambda: fleet.sql("SELECT count(*) FROM series") == 1)
    tables = ("forecasts", "reading_blocks", "score_days", "score_totals", "checkpoints")
    assert [fleet.sql(f"SELECT count(*) FROM {table}") for table in tables] == [0] * len(tables)


def test_deleting_leaves_the_bulk_to_short_transactions(small_fleet, monkeypatch):
    run(small_fleet, forecasts=20)
    monkeypatch.setattr(retention, "_FORECASTS_AT_ONCE", 5)
    removal.delete(small_fleet.backend, "lake")
    counts = [small_fleet.sql("SELECT count(*) FROM forecasts")]
    while small_fleet.sql("SELECT count(*) FROM assets"):
        with small_fleet.database.write() as connection:
            retention.purge_asset(connection, retention.first_deleted_asset(connection))
        counts.append(small_fleet.sql("SELECT count(*) FROM forecasts"))
    assert counts[0] > 15
    assert max(-np.diff(counts)) == 5
