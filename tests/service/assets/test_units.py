"""The unit in images and downloads."""

import pytest

from tests.support.assets import Lake
from tests.support.http import BARMA
from tests.support.models import levels


@pytest.fixture(scope="module")
def lake(server):
    return Lake(server, unit="hm³", model=BARMA).filled()


def test_every_axis_of_readings_has_the_unit(server, lake):
    model_id = lake.get()["model_id"]
    backtest = server.submit({"kind": "backtest", "model_id": model_id, "horizon": 1, "origins": 2})
    server.finished(backtest)
    plots = [f"/v1/models/{model_id}/plots/{plot}" for plot in ("forecast", "fitted", "precision")]
    for path in (f"{lake.path}/forecast", *plots, f"/v1/jobs/{backtest}/plots/backtest"):
        assert "(hm³)" in server.get(path, params={"format": "svg"}).text, path
    assert "(hm³)" in server.post(f"/v1/models/{model_id}/forecasts?format=svg", json={"horizon": 2}).text


def test_a_one_off_forecast_takes_a_unit(server):
    request = {"series": {"values": levels(60).tolist(), "bounds": [0, 100]}, "model": BARMA, "horizon": 2}
    assert "(MW)" in server.post("/v1/forecasts?format=svg&unit=MW", json=request).text


@pytest.mark.parametrize("part", ["forecast", "scores"])
def test_a_download_has_the_unit_after_its_other_columns(server, lake, part):
    plain = Lake(server, model=BARMA).filled()
    without, with_unit = (server.get(f"{one.path}/{part}?format=csv").text.splitlines() for one in (plain, lake))
    assert with_unit[0] == f"{without[0]},unit"
    assert with_unit[1].endswith(',"hm³"')
