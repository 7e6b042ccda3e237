"""Sending readings, as JSON and as files."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from uuid import uuid4

import pytest

from brimcast_service.client import Client
from tests.support.assets import Lake, days, months, send
from tests.support.http import refusal
from tests.support.models import levels


def counts(outcome):
    return outcome["added"], outcome["corrected"], outcome["unchanged"]


def test_late_repeated_corrected_and_earlier_readings(either):
    lake, values = Lake(either), levels(60).tolist()
    assert counts(lake.send(months(12, 50) + months(51, 60), values[12:50] + values[51:])) == (47, 0, 0)
    assert counts(lake.send(months(49, 51), values[49:51])) == (1, 0, 1)
    retry = lake.send(months(49, 51), values[49:51])
    assert (counts(retry), retry["job_id"]) == ((0, 0, 2), None)

    clash = lake.send(months(58, 61), [values[58], 1, 2])
    assert (clash["status"], clash["error"]["code"], clash["job_id"]) == ("refused", "conflicting_observation", None)
    assert counts(lake.send(months(59, 60), [41], correction=True)) == (0, 1, 0)
    assert counts(lake.send(months(0, 12), values[:12])) == (12, 0, 0)
    stored = lake.get("/readings")
    assert (stored["timestamps"], stored["values"]) == (months(0, 60), [*values[:59], 41])

    model = f"/v1/models/{lake.get()['model_id']}"
    assert either.ok(f"{model}/export")["series"]["values"] == stored["values"]
    assert either.ok(f"{model}/export?version=1")["series"]["values"] == [*values[12:50], None, *values[51:]]
    assert lake.send(months(59, 60), [None], correction=True)["warnings"][0]["code"] == "readings_withdrawn"
    assert lake.get()["last"] == {"timestamp": months(58, 59)[0], "value": values[58]}
    assert lake.get("/forecast")["origin"] == months(58, 59)[0]


def test_each_entry_has_its_own_outcome(server):
    lake = Lake(server).filled()
    entries = [
        lake.entry(months(60, 61), [50]),
        {"asset": "no such lake", "timestamps": months(0, 1), "values": [1]},
        lake.entry(months(61, 62), [9999]),
        lake.entry(["2010-02-15"], [50]),
        lake.entry(months(61, 63), [50]),
        lake.entry(["2110-01-01"], [50]),
        lake.entry(["1905-01-01"], [50]),
        lake.entry(months(61, 62), [51]),
    ]
    outcomes = send(server, entries)["outcomes"]
    assert [outcome["error"] and outcome["error"]["code"] for outcome in outcomes] == [
        None, "asset_not_found", "out_of_bounds", "irregular_timestamps", "length_mismatch", "dated_in_future",
        "sparse_timestamps", None,
    ]  # fmt: skip
    assert lake.get("/readings?from=2009-12-02")["values"] == [50, 51]


@pytest.mark.parametrize(
    ("timestamps", "frequency"),
    [
        (months(0, 11), "P1M"),
        (days(0, 77)[::7], "P1W"),
        ([f"2024-03-01T{hour:02}:00:00+01:00" for hour in range(11)], "PT1H"),
        ([f"2024-{month:02}-{day:02}" for month in range(1, 7) for day in (1, 16)][:11], "semi_monthly"),
    ],
)
def test_an_asset_that_gets_one_reading_at_a_time_finds_its_step_and_then_forecasts(server, timestamps, frequency):
    lake = Lake(server)
    for count, (timestamp, value) in enumerate(zip(timestamps, levels(11), strict=True), 1):
        assert lake.send([timestamp], [value])["added"] == 1
        assert lake.get()["state"] == ("waiting" if count < 10 else "ok")
    assert lake.get("/readings")["timestamps"] == timestamps
    assert lake.get("/forecast")["forecast"]["frequency"] == frequency


def test_local_hours_across_a_clock_change_and_a_zone_that_is_set_later(server):
    lake = Lake(server)
    lake.send([f"2024-10-26T{hour:02}:00:00Z" for hour in range(24)], levels(24))
    lake.change(timezone="Europe/Oslo")
    assert lake.send(["2024-10-27T02:00", "2024-10-27T02:00", "2024-10-27T03:00"], [41, 42, 43])["added"] == 3
    day = lake.get("/readings?from=2024-10-27T02:00&to=2024-10-27")
    assert day["timestamps"] == ["2024-10-27T02:00:00+02:00", "2024-10-27T02:00:00+01:00", "2024-10-27T03:00:00+01:00"]
    assert lake.get("/readings?to=2024-10-26T03:00")["values"] == levels(24)[:2].tolist()
    assert lake.get("/forecast")["forecast"]["timestamps"][0] == "2024-10-27T04:00:00+01:00"


def test_a_capacity_that_comes_later_moves_the_ceiling(server):
    lake = Lake(server).filled()
    lake.send(months(60, 63), [120, None, None], capacity=[200, None, 400])
    assert (lake.get()["bounds"], lake.get()["state"]) == ([0, 200], "ok")
    first, second, _ = lake.get("/forecast")["forecast"]["median"]
    assert 60 < first < 200 < second < 400


def test_batches_that_race_lose_nothing(either):
    lakes = [Lake(either, alerts=[{"below": 101}]).filled(30) for _ in range(3)]

    def send_month(step):
        order = lakes if step % 2 else lakes[::-1]
        return send(either, [lake.entry(months(step, step + 1), [step]) for lake in order])

    with ThreadPoolExecutor(6) as pool:
        assert {
            outcome["added"] for answer in pool.map(send_month, range(30, 42)) for outcome in answer["outcomes"]
        } == {1}
    for lake in lakes:
        assert lake.get("/readings")["values"][30:] == list(range(30, 42))
        origins = [issued["origin"] for issued in lake.get("/forecasts")["items"]]
        assert origins == sorted(origins, reverse=True)
        assert (origins[0], len(lake.events("alert.raised"))) == (months(41, 42)[0], 1)
        assert either.ok(f"/v1/models/{lake.get()['model_id']}")["n_observations"] == 42


def test_a_batch_has_limits_and_a_key_replays_its_answer(embedded):
    server = embedded.serve(max_batch_entries=2, max_batch_readings=5)
    lake = Lake(server)
    for entries in ([lake.entry([], [])] * 3, [lake.entry(months(0, 6), levels(6))]):
        assert refusal(server.post("/v1/readings", json={"readings": entries}))["code"] == "limit_exceeded"
    options = {"params": {"asset": lake.key}, "headers": {"Idempotency-Key": "one"}}
    first, again = (server.post("/v1/readings/file", content="date,level\n2024-01-01,5\n", **options) for _ in range(2))
    assert first.json() == again.json()
    assert first.json()["outcomes"][0]["added"] == 1
    other = server.post("/v1/readings/file", content="date,level\n2024-01-02,5\n", **options)
    assert refusal(other)["code"] == "idempotency_key_reused"


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]).encode()


def test_a_file_makes_assets_and_the_next_has_one_row_for_each(server):
    upper, lower = keys = [f"upper {uuid4()}", f"lower {uuid4()}"]
    history = table(
        "site,date,storage",
        [(key, day, 3 * value) for key in keys for day, value in zip(days(0, 40), levels(40), strict=True)],
    )
    with Client(server.url) as client:
        assert {outcome.error.code for outcome in client.send_file(history).outcomes} == {"asset_not_found"}
        assert {outcome.error.code for outcome in client.send_file(history, create=True).outcomes} == {"bounds_needed"}
        assert not list(client.assets(q=upper))
        assert [outcome.added for outcome in client.send_file(history, create=True, upper=320, wait=True).outcomes] == [
            40,
            40,
        ]

        today = table("site,date,storage", [(upper, "2024-02-10", 150), (lower, "2024-02-10", 160)])
        stored = client.send_file(today, wait=True)
        assert ([outcome.added for outcome in stored.outcomes], stored.warnings) == ([1, 1], [])
        assert (client.asset(lower).bounds, client.asset(lower).last.value) == ([0, 320], 160)
        assert client.latest_forecast(upper).origin == "2024-02-10"

        rows = [
            (upper, "2024-02-11", 1),
            (upper, "2024-02-11", 2),
            (lower, "2024-02-10", ""),
            (lower, "2024-02-11", 161),
        ]
        mixed = client.send_file(table("site,date,storage", rows), correction=True)
        assert [outcome.status for outcome in mixed.outcomes] == ["refused", "stored"]
        assert client.readings(lower, "2024-02-10").values == [160, 161]
        alone = client.send_file(table("asset,date,storage", [(lower, "2024-02-12", 162)]))
        assert (alone.outcomes[0].asset, alone.outcomes[0].added) == (lower, 1)


def test_a_file_can_hold_a_capacity_or_only_a_weather_forecast(server):
    lake = Lake(server, bounds=None, model={"type": "linear", "lags": 1})
    rows = [
        (day, value, step % 5, 100 + 20 * (step > 20))
        for step, (day, value) in enumerate(zip(days(0, 40), levels(40), strict=True))
    ]
    options = {"asset": lake.key, "value_column": "level", "covariate_column": "rain", "wait": True}
    with Client(server.url) as client:
        client.send_file(table("date,level,rain,full", rows), capacity_column="full", **options)
        assert (lake.get()["bounds"], lake.get("/readings")["values"]) == ([0, 120], levels(40).tolist())
        weather = table("date,level,rain", [(day, "", 2) for day in days(40, 43)])
        assert client.send_file(weather, **options).outcomes[0].added == 3
    assert "future_covariates_missing" not in [warning["code"] for warning in lake.get()["warnings"]]


@pytest.mark.parametrize("weather", ["date,rain\n2010-01-01,7\n", "date,level,rain\n2010-01-01,,7\n"])
def test_weather_in_a_file_is_never_taken_for_readings_and_withdraws_none(server, weather):
    lake = Lake(server).filled()
    query = {"asset": lake.key, "covariate_column": "rain", "correction": True}
    assert server.post("/v1/readings/file", content=weather, params=query).json()["outcomes"][0]["added"] == 1
    server.post("/v1/readings/file", content=weather.replace("2010-01", "2009-12"), params=query).raise_for_status()
    stored = lake.get("/readings?from=2009-12-01")
    assert (stored["values"], stored["covariates"]) == ([levels(60)[-1], None], {"rain": [7, 7]})
    doubtful = server.post("/v1/readings/file", content="date,level,rain,temp\n2010-01-01,,7,12\n", params=query)
    assert refusal(doubtful)["code"] == "value_column_needed"


def test_a_file_is_read_in_each_assets_own_zone(server):
    oslo, sydney = (Lake(server, timezone=zone, frequency="PT1H") for zone in ("Europe/Oslo", "Australia/Sydney"))
    unix = table(
        "site,time,level", [(lake.key, 1761955200 + 3600 * hour, 50) for lake in (oslo, sydney) for hour in range(2)]
    )
    server.post("/v1/readings/file", content=unix).raise_for_status()
    assert oslo.get("/readings")["timestamps"][0] == "2025-11-01T01:00:00+01:00"
    assert sydney.get("/readings")["timestamps"][0] == "2025-11-01T11:00:00+11:00"
    autumn = table("site,time,level", [(oslo.key, f"2025-10-26 {hour:02}:00", 50) for hour in (1, 2, 2, 3)])
    assert server.post("/v1/readings/file", content=autumn).json()["outcomes"][0]["added"] == 4


def test_a_reading_that_leaps_into_the_future_is_refused(server):
    lake, today = Lake(server), date.today()
    lake.send(days(-400, 0, today), levels(400))
    assert lake.send(days(30, 31, today), [50])["error"]["code"] == "dated_in_future"
    assert lake.send(days(0, 30, today), [None] * 30, covariates={"rain": [1] * 30})["warnings"] == []
    assert lake.send(days(0, 5, today), [50] * 5)["warnings"][0]["code"] == "dated_in_future"


def test_a_covariate_that_is_withdrawn_frees_its_name(server):
    lake = Lake(server)
    lake.send(months(0, 1), [50], covariates={"rain": ["n/a"]})
    lake.send(months(0, 1), [50], covariates={"rain": [None]}, correction=True)
    assert lake.send(months(1, 2), [50], covariates={"rain": [3]})["status"] == "stored"


def test_history_before_the_first_capacity_has_the_upper_bound(server):
    lake = Lake(server)
    lake.send(months(24, 26), [None, None], capacity=20)
    assert lake.send(months(0, 24), levels(24))["status"] == "stored"
    assert max(lake.get("/forecast")["forecast"]["intervals"][1]["upper"]) <= 20


def test_a_bad_cell_or_too_many_covariates_refuse_only_their_entry(server):
    lake = Lake(server).filled()
    wide = {f"x{number}": [1] for number in range(5000)}
    entries = [
        lake.entry(months(60, 61), ["50"]),
        lake.entry([2010], [50]),
        lake.entry(months(60, 62), [50, 51], covariates={"rain": [1, "wet"]}),
        lake.entry(months(60, 61), [50], capacity="large"),
        lake.entry(months(60, 61), [50], covariates=wide),
        lake.entry(months(60, 61), [50]),
    ]
    *refused, stored = send(server, entries)["outcomes"]
    assert [outcome["error"]["code"] for outcome in refused] == ["invalid_request"] * 4 + ["limit_exceeded"]
    assert refused[0]["error"]["message"].startswith("/values/0: Send a number without quotes")
    assert (stored["added"], lake.get("/readings")["covariates"]) == (1, {})
    misspelt = lake.entry(months(61, 62), [50], covariate={})
    assert refusal(server.post("/v1/readings", json={"readings": [misspelt]}))["code"] == "invalid_request"


def test_a_forecast_sets_out_from_the_last_reading_that_is_usable(server):
    lake = Lake(server, out_of_bounds="gap").filled()
    lake.send(months(60, 62), [44, -999])
    latest = lake.get("/forecast")
    assert (latest["origin"], latest["last_value"]) == (months(60, 61)[0], 44)
    assert latest["forecast"]["timestamps"] == months(61, 64)
    assert "treated_as_gaps" in [warning["code"] for warning in latest["warnings"]]
    assert lake.events("reading.suspect")[-1]["data"]["reason"] == "out_of_bounds"
