"""An asset remembers how its files are read."""

from uuid import uuid4

import pytest

from tests.support.assets import days
from tests.support.http import refusal

DAILY = "date,level\n" + "".join(f"{day},{40 + step % 7}\n" for step, day in enumerate(days(0, 91)))


@pytest.fixture
def key():
    return f"farm-{uuid4().hex}"


def send(server, text, **query):
    response = server.post("/v1/readings/file", content=text, params=query)
    assert response.is_success, response.text
    return response.json()


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def test_a_file_that_was_resampled_is_accepted_again(server, key):
    assert send(server, DAILY, asset=key, create=True, upper=100, resample="monthly")["outcomes"][0]["added"] == 3
    assert server.ok(f"/v1/assets/{key}")["file_options"] == {"resample": "monthly"}
    again = send(server, DAILY, asset=key)
    assert again["outcomes"][0]["unchanged"] == 3
    assert "file_options_used" in codes(again)
    assert send(server, DAILY.replace("level", key))["outcomes"][0]["unchanged"] == 3
    for query in ({"use_file_options": False}, {"resample": "monthly_last"}):
        assert send(server, DAILY, asset=key, **query)["outcomes"][0]["status"] == "refused"


@pytest.mark.parametrize("layout", ["named", "wide", "long"])
def test_the_next_file_keeps_its_future_weather(embedded, key, layout):
    server = embedded.serve()
    power = key if layout == "wide" else "power"
    site, cell = ("site,", f"{key},") if layout == "long" else ("", "")
    named = {"asset": key} if layout == "named" else {}

    def file(*rows):
        return f"{site}date,{power},wind\n" + "".join(f"{cell}{row}\n" for row in rows)

    options = {"value_column": power, "covariate_column": "wind"} | ({"id_column": "site"} if site else {})
    send(server, file("2024-01-01,20,7", "2024-01-02,25,8"), create=True, upper=48, **options, **named)
    answer = send(server, file("2024-01-03,30,9", "2024-01-04,31,10", "2024-01-05,,11"), create=True, **named)
    assert [outcome["asset"] for outcome in answer["outcomes"]] == [key]
    assert server.ok(f"/v1/assets/{key}/readings")["covariates"] == {"wind": [7, 8, 9, 10, 11]}


@pytest.mark.parametrize("covariate", ["wind", "*"])
def test_a_file_may_lack_a_kept_column(server, key, covariate):
    options = {"value_column": "power", "covariate_column": covariate, "upper": 48}
    send(server, "date,power,wind\n2024-01-01,20,7\n2024-01-02,25,8\n", asset=key, create=True, **options)
    assert "kept_column_missing" in codes(send(server, "date,power\n2024-01-03,30\n", asset=key))
    if covariate == "wind":
        assert "kept_column_missing" in codes(send(server, "date,wind\n2024-01-04,12\n", asset=key))
        assert server.ok(f"/v1/assets/{key}/readings")["covariates"] == {"wind": [7, 8, None, 12]}
    assert server.ok(f"/v1/assets/{key}/readings")["values"][:3] == [20, 25, 30]


def test_the_query_can_override_a_kept_option_with_its_default(server, key):
    twice = "date,level\n2024-01-01,40\n2024-01-01,42\n2024-01-02,43\n"
    send(server, twice, asset=key, create=True, upper=100, duplicates="mean")
    assert send(server, twice, asset=key)["outcomes"][0]["unchanged"] == 2
    assert send(server, twice, asset=key, duplicates="refuse")["outcomes"][0]["status"] == "refused"


def test_the_options_are_a_setting_that_an_older_put_leaves_alone(server, key):
    path, http = f"/v1/assets/{key}", server.http
    http.put(path, json={"file_options": {"resample": "monthly"}})
    assert http.put(path, json={"horizon": 3}).json()["file_options"] == {"resample": "monthly"}
    changed = http.patch(path, json={"file_options": {"day_first": False}}).json()
    assert changed["file_options"] == {"day_first": False, "resample": "monthly"}
    assert refusal(http.patch(path, json={"file_options": {"resample": "often"}}))["code"] == "invalid_frequency"
    assert http.put(path, json={"file_options": None}).json()["file_options"] is None


def test_a_kept_frequency_follows_the_assets_own(server, key):
    send(server, "time,level\n2024-01-01T00:00,40\n2024-01-01T01:00,41\n", asset=key, create=True, frequency="PT1H")
    server.http.patch(f"/v1/assets/{key}", json={"frequency": "PT30M"}).raise_for_status()
    finer = "time,level\n2024-01-01T02:00,42\n2024-01-01T02:30,43\n2024-01-01T03:00,44\n"
    assert send(server, finer, asset=key)["outcomes"][0]["added"] == 3
