import csv
import io
import json
import subprocess
import sys
from importlib.metadata import version

import pytest

from brimcast_service.cli.failures import as_flags
from tests.support.shared import ROOT

EXAMPLE = str(ROOT / "examples/reservoir.csv")


def test_forecast_prints_a_table_csv_or_json_and_needs_no_database(embedded, server):
    plot = embedded.folder / "fan.png"
    table = embedded.run("forecast", EXAMPLE, "--horizon", "6", "--threshold", "40", "--plot", str(plot)).stdout
    rows = list(csv.DictReader(io.StringIO(embedded.run("forecast", EXAMPLE, "--horizon", "6", "--csv").stdout)))
    document = json.loads(embedded.run("forecast", EXAMPLE, "--horizon", "6", "--json").stdout)
    median = server.ok("/v1/forecasts", json.loads((ROOT / "examples/forecast.json").read_text()))["forecast"]["median"]
    assert document["forecasts"][0]["forecast"]["median"] == [float(row["median"]) for row in rows] == median
    assert f"{median[0]:.2f}" in table
    assert "ever below 40" in table
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert not list(embedded.folder.glob("*.db"))


@pytest.mark.parametrize(
    ("command", "done", "words"),
    [("select", "3750/3750", "eic1"), ("diagnose", "1000/1000", "ljung_box"), ("backtest", "10/10", "seasonal_naive")],
)
def test_long_commands_show_progress(embedded, command, done, words):
    run = embedded.run(command, EXAMPLE, "--plot", str(embedded.folder / "plot.svg"))
    assert done in run.stderr
    assert words in run.stdout
    assert (embedded.folder / "plot.svg").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["forecast", "absent.csv"], "No such file"),
        (["forecast", EXAMPLE, "--value-column", "nope"], "no column 'nope'"),
        (["forecast", EXAMPLE, "--level", "0.95"], "send 95"),
        (["forecast", EXAMPLE, "--model", "arima"], "'barma'"),
        (["forecast", EXAMPLE, "--upper", "10"], "--upper"),
        (["select", EXAMPLE, "--criterion", "best"], "'aic'"),
        (["forecast", EXAMPLE, "--plot", "fan.pdf"], "end in .png or .svg."),
        (["worker"], "BRIMCAST_BROKER_URL"),
    ],
)
def test_an_error_is_one_line(embedded, arguments, words):
    run = embedded.run(*arguments)
    errors = [line for line in run.stderr.splitlines() if line.startswith("Error: ")]
    assert (run.returncode, run.stdout, len(errors)) == (1, "", 1)
    assert words in errors[0]
    assert "Traceback" not in run.stderr


def test_a_fleet_is_one_table_by_risk_with_plots_named_after_its_series(embedded):
    lakes = {"full": 85, "../dry": 20, "Near": 45, "near": 60}
    rows = [f"{key},{step},{level + step % 3}" for key, level in lakes.items() for step in range(1990, 2020)]
    (embedded.folder / "lakes.csv").write_text("\n".join(["id,year,percent", *rows]))
    options = ["--model", "barma", "--horizon", "2", "--threshold", "45", "--plot", str(embedded.folder / "fan.svg")]
    title, _, heading, _, *lines = embedded.run(
        "forecast", str(embedded.folder / "lakes.csv"), *options
    ).stdout.splitlines()
    assert title.startswith("4 series by the chance of being below 45")
    assert "ever below 45" in heading
    assert [line.split()[0] for line in lines if line.strip()] == ["../dry", "Near", "near", "full"]
    assert lines[0].split()[1] == "100.0%"
    plots = {path.name for path in embedded.folder.glob("*.svg")}
    assert plots == {"fan-full.svg", "fan-dry.svg", "fan-Near.svg", "fan-near-2.svg"}


def test_the_readers_options_are_named_as_flags():
    assert (
        as_flags("Add missing=-9 or upper=.5, set lower= and upper=.")
        == "Add --missing -9 or --upper .5, set --lower and --upper."
    )


def test_version(embedded):
    assert embedded.run("--version").stdout == f"brimcast {version('brimcast')}\n"


def test_help_imports_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "brimcast_service", "forecast", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "--threshold" in run.stdout
    assert not [name for name in ("numpy", "numba", "fastapi", "sqlalchemy") if f" {name}\n" in run.stderr]
