import pytest

import brimcast
from brimcast.errors import Notice
from brimcast.printing import Printout
from tests.support.models import monthly, noise

AR = brimcast.Barma(ar=1)
RESULTS = {
    "intercept": lambda: brimcast.fit(monthly(), AR),
    "weight": lambda: brimcast.fit(monthly()),
    "log-likelihood": lambda: brimcast.summarise(brimcast.fit(monthly(), AR)),
    "lower_80": lambda: brimcast.fit(monthly(), AR).forecast(500),
    "ever_below_1": lambda: brimcast.fit(monthly(), AR).forecast(3).report(thresholds=[1]),
    "ljung_box": lambda: brimcast.diagnose(brimcast.fit(monthly())),
    "bootstrap_p_value": lambda: brimcast.portmanteau(brimcast.fit(monthly(), AR), replications=10),
    "aic": lambda: brimcast.select(monthly(), criterion="aic", max_ar=5, max_ma=5),
    "seasonal_naive": lambda: brimcast.backtest(monthly(), horizon=12, origins=2),
    "rain.lag1": lambda: brimcast.eliminate(monthly(covariates={"rain": noise(150)}), model=AR, lags=[1])[0],
    "skewness": lambda: brimcast.explore(monthly(), tools=["summary", "lag_pairs"]),
    "delta_lin": lambda: brimcast.nonlinearity(monthly(), replications=5),
}


@pytest.mark.parametrize("word", RESULTS)
def test_a_result_prints_as_a_short_table(word):
    result = RESULTS[word]()
    text = repr(result)
    assert str(result) == text
    assert word in text
    assert len(text.splitlines()) < 30
    assert len(text) < 3500
    assert word in result._repr_html_()


def test_the_table_is_aligned_and_says_what_it_leaves_out():
    rows = [{"name": "ab"[: 1 + step % 2], "level": 9.5 + step, "none": None} for step in range(23)]
    lines = Printout("Lakes", rows, [Notice(code="odd", message="Odd.")]).as_text().splitlines()
    assert lines[:4] == ["Lakes", "name  level", "a      9.50", "ab    10.50"]
    assert lines[-2:] == ["… and 3 more rows", "Warning: Odd."]


def test_names_stay_text():
    model = brimcast.fit(monthly(covariates={"<b>x</b>\x1b[2J": noise(150)}), AR)
    assert "&lt;b&gt;x&lt;/b&gt;" in model._repr_html_()
    assert "<b>" not in model._repr_html_()
    assert "\x1b" not in repr(model)
