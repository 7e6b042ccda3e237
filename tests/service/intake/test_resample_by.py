"""Taking something other than the mean of each period."""

import pytest

from tests.support.http import refusal

FILE = "date,power,wind\n2024-01-01,10,4\n2024-01-02,30,8\n2024-02-01,5,1\n2024-02-02,1,3\n"


def parse(server, **query):
    return server.post("/v1/series/parse", content=FILE, params={"covariate_column": "wind", **query})


@pytest.mark.parametrize(
    ("how", "values", "wind", "first"),
    [
        ("mean", [20, 3], [6, 2], "2024-01-01"),
        ("sum", [40, 6], [6, 2], "2024-01-01"),
        ("min", [10, 1], [6, 2], "2024-01-01"),
        ("max", [30, 5], [6, 2], "2024-01-01"),
        ("last", [30, 1], [8, 3], "2024-01-31"),
    ],
)
def test_each_way_to_resample(server, how, values, wind, first):
    (series,) = parse(server, resample="monthly", resample_by=how).json()["series"]
    assert (series["values"], series["covariates"]["wind"], series["timestamps"][0]) == (values, wind, first)
    assert series["bounds"] == (None if how == "sum" else [0, 100])


@pytest.mark.parametrize("query", [{}, {"resample": "monthly_last"}])
def test_it_needs_a_step_that_says_nothing_else(server, query):
    assert refusal(parse(server, resample_by="sum", **query))["code"] == "invalid_frequency"
