"""Files as feeds send them to assets: late clocks, coarse weather, runs and the repeated hour."""

from datetime import datetime, timedelta

import pytest

from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.reader import FileDeliveries
from brimcast_service.settings import Settings
from tests.service.intake.test_files import lines, read
from tests.support.assets import Lake
from tests.support.models import codes, noise

LEVELS = (50 + 5 * noise(60)).round(1).tolist()


def hours(start, stop, step=1):
    return [(datetime(2025, 10, 24) + timedelta(hours=hour)).isoformat() for hour in range(start, stop, step)]


def send_file(lake, header, rows, **query):
    response = lake.server.http.post(
        "/v1/readings/file", content=lines(header, rows), params={"asset": lake.key} | query
    )
    assert response.is_success, response.text
    answer = response.json()
    (outcome,) = answer["outcomes"]
    assert outcome["error"] is None
    return {warning["code"] for warning in answer["warnings"] + outcome["warnings"]}


def off_the_hour(start, stop, seconds):
    moments = [datetime.fromisoformat(hour) for hour in hours(start, stop)]
    return [
        f"{moment + timedelta(seconds=seconds[row % len(seconds)])},{LEVELS[row]}" for row, moment in enumerate(moments)
    ]


@pytest.mark.parametrize("seconds", [(2, -1, 0, 3), (0, 0, 0, 0, 0, 2), (0.25, 1.5, -0.75)])
def test_times_a_few_seconds_off_are_rounded(server, seconds):
    parsed = read(lines("time,level", off_the_hour(0, 30, seconds)))
    assert parsed.series[0].timestamps == hours(0, 30)
    assert "times_rounded" in codes(parsed)

    lake = Lake(server, model={"type": "barma", "ar": 1})
    assert "times_rounded" in send_file(lake, "time,level", off_the_hour(0, 30, seconds))
    assert "times_rounded" in send_file(lake, "time,level", off_the_hour(30, 31, [2]))
    assert lake.get("/readings")["timestamps"] == hours(0, 31)


def test_coarse_weather_alone_and_an_older_run(server):
    lake = Lake(server, model={"type": "barma", "ar": 1}, horizon=6)
    lake.send(hours(0, 60), LEVELS, covariates={"wind": LEVELS[::-1]})

    def send_run(wind, issued_at):
        rows = [f"{hour},{wind + row}" for row, hour in enumerate(hours(60, 70, 3))]
        return send_file(lake, "time,wind", rows, covariate_column="wind", issued_at=issued_at)

    assert "older_run" not in send_run(50, hours(58, 59)[0])
    assert "older_run" in send_run(40, hours(52, 53)[0])
    stored = lake.get("/readings")
    assert (stored["timestamps"], stored["covariates"]["wind"][60::3]) == (hours(0, 70), [50, 51, 52, 53])


def test_a_word_in_a_delivery_is_a_gap(server):
    lake = Lake(server)
    rows = [f"{hour},{cell}" for hour, cell in zip(hours(0, 4), [50.5, "unknown", "unavailable", 52.5], strict=True)]
    assert "status_words" in send_file(lake, "time,level", rows)
    assert [value for value in lake.get("/readings")["values"] if value] == [50.5, 52.5]


@pytest.mark.parametrize(
    ("clocks", "asset_zone", "sent"),
    [
        (["01:00"], "Europe/London", ["01:00:00"]),
        (["01:00"], "Europe/Berlin", ["01:00:00+01:00"]),
        (["01:00"], None, ["01:00:00+01:00"]),
        (["01:00+01:00"], "Europe/London", ["01:00:00+01:00"]),
        (["01:00", "01:00"], "Europe/London", ["01:00:00+01:00", "01:00:00+00:00"]),
    ],
)
def test_a_repeated_hour_that_the_file_leaves_open_is_left_to_an_asset_in_its_zone(clocks, asset_zone, sent):
    content = lines("time,level", [f"2025-10-26T{clock},50.5" for clock in clocks])
    (delivery,) = FileDeliveries(content.encode(), FileOptions(timezone="Europe/London"), Settings()).deliveries
    assert delivery.for_zone(asset_zone).readings.timestamps == [f"2025-10-26T{clock}" for clock in sent]


def test_the_second_of_a_repeated_hour_never_overwrites_the_first(server):
    lake = Lake(server, model={"type": "barma", "ar": 1}, timezone="Europe/London")
    lake.send(hours(0, 49), LEVELS[:49])
    assert "repeated_hour" not in send_file(lake, "time,level", ["2025-10-26 01:00,48.5"], correction=True)
    assert "repeated_hour" in send_file(lake, "time,level", ["2025-10-26 01:00,51.5"], correction=True)
    assert lake.get("/readings")["values"][49:] == [48.5, 51.5]
