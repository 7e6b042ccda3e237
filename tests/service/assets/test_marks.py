"""Marks, the jobs that wait for them, and the work that is kept apart from refreshes."""

import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from uuid import UUID

from brimcast.studies.protocol import Chunk
from brimcast_service.operations.assets.issuing import loop, refits
from brimcast_service.operations.assets.register import removal
from brimcast_service.schemas.jobs import Subject
from brimcast_service.store.marks import REFRESH
from tests.support.assets import Lake, all_events, days
from tests.support.fleet import LINEAR
from tests.support.models import noise
from tests.support.processes import wait_for

# Its fit counts as slow.
NETWORK = {"type": "quantile_net"}


def calm(length, seed=0):
    return (50 + noise(length, seed)).tolist()


def job(fleet, outcome):
    return fleet.backend.jobs.get(UUID(outcome["job_id"]))


def test_single_posts_share_jobs_and_refreshes_and_never_fill_the_queue(each_database):
    each_database.use_broker()
    workerless = each_database.serve(max_queued_jobs=2)
    working = each_database.serve(broker_url="")
    lakes = [Lake(working, model=LINEAR) for _ in range(4)]
    for lake in lakes:
        lake.send(days(0, 100), calm(100))
    working.terminate()

    def send_days(lake):
        entries = (lake.entry(days(day, day + 1), [50 + day % 3]) for day in range(100, 130))
        return [workerless.ok("/v1/readings", {"readings": [entry]})["job_id"] for entry in entries]

    with ThreadPoolExecutor(4) as pool:
        shared = Counter(job_id for own in pool.map(send_days, lakes) for job_id in own)
    assert len(shared) <= 8
    working = each_database.serve(broker_url="")
    for job_id, callers in shared.items():
        ended = working.finished(job_id)
        assert (ended["result"]["succeeded"], ended["subject"]["count"]) == (callers, callers)
    for lake in lakes:
        lake.server = working
        assert [event["data"]["origin"] for event in lake.events("forecast.issued")] == [
            days(0, 130)[n] for n in (99, 129)
        ]
    assert len(all_events(working, type="job.succeeded")) == len(lakes) + len(shared)


def test_a_bunch_takes_the_oldest_marks_and_a_few_of_the_newest(fleet):
    keys = [f"lake-{number:02}" for number in range(loop.BUNCH + 20)]
    for key in keys:
        fleet.put(key)
        fleet.post(key, 0, [50])
    with fleet.database.write() as connection:
        taken = REFRESH.take(connection, loop.BUNCH, 60).ids
    assert len(taken) == loop.BUNCH + 5
    fleet.refresh()
    assert [key for key in keys if fleet.asset(key).up_to_date] == keys[loop.BUNCH : -5]


def test_a_forecast_goes_out_before_a_slow_refit_which_is_made_once(fleet, monkeypatch):
    fleet.put("farm", model=NETWORK, refit_every=2, alerts=[{"above": 10}])
    first = fleet.post("farm", 0, calm(80))
    fleet.refresh()
    assert (job(fleet, first).status, fleet.asset("farm").refit_due) == ("running", "first")
    fleet.work()
    assert job(fleet, first).status == "succeeded"

    due = fleet.post("farm", 80, calm(2))
    fleet.refresh()
    asset = fleet.asset("farm")
    assert (job(fleet, due).status, asset.up_to_date, asset.refit_due) == ("succeeded", True, "schedule")

    attempts, attempt = [], refits.attempt

    def with_readings_meanwhile(*arguments):
        attempts.append(attempt(*arguments))
        for day in (82, 83):
            fleet.post("farm", day, [50.5])
            fleet.refresh()
        return attempts[-1]

    monkeypatch.setattr(refits, "attempt", with_readings_meanwhile)
    fleet.work()
    assert (len(attempts), fleet.refits("farm")) == (1, ["first", None, None, None, "schedule"])
    assert (fleet.forecast("farm").origin, fleet.forecast("farm").model_version) == (days(83, 84)[0], 2)
    assert (fleet.asset("farm").refit_due, len(fleet.events("farm", "alert.raised"))) == (None, 1)


def test_readings_get_a_forecast_while_a_new_spec_waits_for_its_fit(small_fleet):
    small_fleet.put("farm", refit_every=100)
    small_fleet.send("farm", 0, calm(80))
    small_fleet.put("farm", model=NETWORK, refit_every=100)
    small_fleet.refresh()
    sent = small_fleet.post("farm", 80, [50])
    small_fleet.refresh()
    assert (small_fleet.refits("farm"), job(small_fleet, sent).status) == (["first", None], "running")
    small_fleet.work()
    assert (small_fleet.refits("farm"), job(small_fleet, sent).status) == (["first", None, "changed"], "succeeded")


def test_an_alert_is_raised_while_every_runner_is_busy(each_database):
    if "postgresql" in each_database.database_url:
        each_database.start_redis()
        each_database.workers(1)
    server = each_database.serve(job_threads=1)
    farm, lake = Lake(server, model=NETWORK), Lake(server, model=LINEAR, horizon=1, alerts=[{"below": 40}])
    lake.send(days(0, 120), [20 + 50 * (day // 30 % 2) + day % 3 for day in range(120)])
    covariates = {f"x{number}": noise(20_000, number).round(2).tolist() for number in range(20)}
    entry = farm.entry(days(-20_000, 0), calm(20_000, 99), covariates=covariates)
    server.ok("/v1/readings", {"readings": [entry]})
    wait_for(lambda: farm.get()["refit_due"])
    lake.send(days(120, 121), [20])
    assert (lake.get()["alerting"], farm.get()["state"]) == (True, "waiting")


def test_assets_that_were_fitted_together_are_refitted_on_different_days(small_fleet):
    keys = [f"lake-{number}" for number in range(12)]
    for key in keys:
        small_fleet.put(key)
        small_fleet.post(key, -400, calm(400))
    small_fleet.work()
    for day in range(45):
        for key in keys:
            small_fleet.post(key, day, [50 + day % 2 / 10])
        small_fleet.work()
    refit_days = [small_fleet.refits(key).index("schedule") for key in keys]
    assert min(refit_days) >= 15
    assert max(Counter(refit_days).values()) <= 3


def test_an_asset_comes_back_when_its_worker_is_lost_and_fails_if_that_goes_on(fleet):
    for key in ("fatal", "harmless"):
        fleet.put(key)
    sent = fleet.post("fatal", 0, calm(30))

    def lose_a_worker():
        with fleet.database.write() as connection:
            taken = REFRESH.take(connection, loop.BUNCH, lease_seconds=-60)
        return len(taken.ids)

    fleet.post("harmless", 0, calm(30))
    assert lose_a_worker() == 2
    fleet.sql("UPDATE assets SET refresh_at = 1, refresh_attempts = 3 WHERE key = 'fatal'")
    assert lose_a_worker() == 1
    fleet.work()
    assert (fleet.asset("harmless").state, fleet.asset("fatal").error.code) == ("ok", "internal_error")
    assert job(fleet, sent).result.failed == 1

    # Its retry comes due, with no new reading.
    assert fleet.sql("SELECT upkeep_at FROM assets WHERE key = 'fatal'") > time.time() + 60
    fleet.sql("UPDATE assets SET upkeep_at = 1 WHERE key = 'fatal'")
    fleet.work()
    assert (fleet.asset("fatal").state, fleet.asset("fatal").error) == ("ok", None)


def test_a_failed_refit_is_not_tried_again_at_every_reading(small_fleet, monkeypatch):
    small_fleet.put("lake", refit_every=50)
    small_fleet.send("lake", 0, calm(60))
    attempts, attempt = [], refits.attempt
    monkeypatch.setattr(refits, "attempt", lambda *arguments: attempts.append(1) or attempt(*arguments))
    small_fleet.put("lake", refit_every=50, model={"type": "linear", "lags": 99})
    small_fleet.work()
    for day in range(60, 70):
        small_fleet.send("lake", day, [50 + day % 2])
        assert small_fleet.forecast("lake").warnings[0].code == "refit_failed"
    assert len(attempts) == 3


def test_a_job_that_waits_for_a_deleted_asset_ends(fleet):
    fleet.put("lake")
    sent = fleet.post("lake", 0, calm(30))
    removal.delete(fleet.backend, "lake")
    assert job(fleet, sent).result.outcomes[0].error.code == "asset_not_found"


def test_new_jobs_do_not_starve_one_that_has_begun(fleet):
    def submit(chunks):
        time.sleep(0.005)
        with fleet.database.write() as connection:
            return fleet.backend.queue.submit(connection, "fit", {}, [Chunk({}, 1)] * chunks, Subject()).id

    begun, served = submit(10), []
    for _ in range(6):
        submit(1)
        served.append(fleet.backend.queue.claim().lease.job_id)
    assert served.count(begun) >= 2
