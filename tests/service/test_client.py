import re
import subprocess
import sys
import threading

import httpx
import numpy as np
import pytest

import brimcast
from brimcast_service.client import ApiError, Client, JobError
from tests.support.http import BARMA
from tests.support.models import MONTHLY, levels, series_body
from tests.support.shared import ROOT

LONG = {"series": series_body(), "model": BARMA, "replications": 10**6}


def test_a_models_life(server):
    with Client(server.url) as client:
        model = client.create_model(
            {"values": np.append(levels(), np.nan), **MONTHLY}, model=BARMA, name="through the client"
        )
        assert client.append(model.id, [55.0]).warnings[0].code == "gaps"
        assert client.refit(model.id).version == client.model(model.id).version == 2
        assert len(client.forecast_model(model.id, 3).forecast.median) == 3
        assert len(client.diagnostics(model.id).fitted) == 152
        assert client.estimates(model.id, level=80).level == 80
        assert client.hypothesis_tests(model.id, {"ar1": 0}).tests[0].p_value < 0.001
        assert [entry.id for entry in client.models("through the client")] == [model.id]
        client.delete_model(model.id)
        with pytest.raises(ApiError) as refused:
            client.model(model.id)
    assert (refused.value.status, refused.value.code) == (404, "model_not_found")


def test_it_takes_the_librarys_series_and_specs(server):
    series, spec = brimcast.Series([*levels(), None], **MONTHLY | {"start": "2005-01-31"}), brimcast.Barma(ar=1)
    with Client(server.url) as client:
        assert client.forecast(series, 3, model=spec).forecast == brimcast.fit(series, spec).forecast(3).report()


def test_it_waits_out_a_full_queue_and_reports_a_cancelled_job(embedded):
    server = embedded.serve(max_queued_jobs=1)
    with Client(server.url) as client:
        long = client.submit("portmanteau", **LONG)
        with pytest.raises(TimeoutError):
            client.wait(long.id, timeout=0)
        threading.Timer(1, client.cancel, [long.id]).start()
        assert client.wait(client.submit("portmanteau", **LONG | {"replications": 10}).id).result.replications == 10
        with pytest.raises(JobError, match="cancelled"):
            client.wait(long.id)
    # The queue emptied after a second, but Retry-After asked for ten, so there was one refusal and no more.
    assert server.output.count('"status": 429') == 1


def test_a_lost_answer_does_not_store_a_model_twice(server):
    losses = [httpx.ReadError("The answer was lost")]

    def lose_the_first_answer(response):
        if losses:
            raise losses.pop()

    with Client(server.url) as client:
        client._http.event_hooks["response"].append(lose_the_first_answer)
        model = client.create_model(series_body(), name="sent twice")
        assert not losses
        assert [entry.id for entry in client.models("sent twice")] == [model.id]


def test_deleting_while_iterating_reaches_every_model(server):
    server.result({"kind": "fit", "series": [series_body(30) | {"id": "to delete"}] * 120, "model": BARMA})
    with Client(server.url) as client:
        assert len([client.delete_model(model.id) for model in client.models("to delete")]) == 120
        assert not list(client.models("to delete"))


def test_a_delete_whose_answer_was_lost_succeeds_and_one_of_nothing_does_not(server):
    losses = []

    def lose_an_answer(response):
        if losses:
            raise losses.pop()

    with Client(server.url) as client:
        client._http.event_hooks["response"].append(lose_an_answer)
        model, asset = client.create_model(series_body(), model=BARMA), client.put_asset("deleted twice")
        for delete, name in ((client.delete_model, model.id), (client.delete_asset, asset.key)):
            losses.append(httpx.ReadError("The answer was lost"))
            delete(name)
            assert not losses
            with pytest.raises(ApiError, match="There is no"):
                delete(name)


def test_the_fleet_example_alerts_on_the_low_lake_alone(server):
    verdicts = [line.split()[:2] for line in example("fleet_alerts", server.url).splitlines()]
    assert verdicts[0] == ["ALERT", "low-lake:"]
    assert sorted(verdicts[1:]) == [["ok", "high-lake:"], ["ok", "middle-lake:"]]


def example(name, *arguments):
    command = [sys.executable, ROOT / f"examples/{name}.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_the_bid_example_bids_every_hour_of_tomorrow(server):
    *hours, day = example("day_ahead_bid", server.url).splitlines()
    bids = [float(line.split()[2]) for line in hours]
    assert (hours[0][11:16], hours[-1][11:16], {line[:10] for line in hours}) == ("00:00", "23:00", {day[:10]})
    assert (sum(bids), day.split()[2]) == (pytest.approx(float(day.split()[1]), rel=0.25), "MWh,")


def test_the_drought_example_shows_that_holding_back_lowers_the_risk():
    without, with_it = map(int, re.findall(r"(\d+)% risk", example("drought_outlook")))
    assert without > with_it > 0
