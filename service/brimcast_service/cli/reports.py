"""What the commands on files do and print."""

from functools import lru_cache, partial
from types import ModuleType
from typing import Any

import brimcast
from brimcast.arrays import Document
from brimcast.forecasting import ForecastReport
from brimcast.models.base import AnyModel
from brimcast_service import operations
from brimcast_service.cli.file_run import FileRun
from brimcast_service.cli.terminal import print_table, progress_bar
from brimcast_service.csv_output import forecast_rows
from brimcast_service.file_forecasts import fit_as_read, forecast_file, read_spec
from brimcast_service.schemas.forecasts import ForecastOptions


def _readable_rows(report: ForecastReport) -> list[Document]:
    """Without the columns that only a statistician wants, and with risks as percentages."""
    hidden, risks = ("mean", "plug_in", "above_", "ever_above_"), ("below_", "ever_below_")
    return [
        {
            name: f"{value:6.1%}" if name.startswith(risks) else value
            for name, value in row.items()
            if not name.startswith(hidden)
        }
        for row in forecast_rows(report)
    ]


def _fan_chart(run: FileRun, model: AnyModel, options: ForecastOptions, plots: ModuleType) -> Any:
    drawn = operations.run_forecast(run.settings, model, options, is_job=True)
    return plots.forecast(drawn, options.levels, options.thresholds)


def forecast(run: FileRun, model: str, given: Document) -> None:
    spec, options = read_spec(model), ForecastOptions(**given)
    # Models are kept only where a plot will need them.
    fit_one = lru_cache(maxsize=None if run.plot_path else 0)(partial(fit_as_read, spec))
    result = forecast_file(run.reading, fit_one, options)

    def readable() -> None:
        for outcome in result.forecasts:
            if outcome.forecast and outcome.model:
                bounds = outcome.model.series.bounds
                scope = f", between {bounds[0]:,.10g} and {bounds[1]:,.10g}" if bounds else ""
                print_table(
                    f"{outcome.id}: {spec.label} on {outcome.model.n_observations} readings{scope}",
                    _readable_rows(outcome.forecast),
                )

    run.show(result, result.rows(), readable)
    for series, outcome in zip(run.reading.series, result.forecasts, strict=True):
        run.warn(
            [outcome.error] if outcome.error else outcome.warnings,
            f"{outcome.id}, which failed" if outcome.error else outcome.id,
        )
        if outcome.forecast and run.plot_path:
            run.save_plot(
                partial(_fan_chart, run, fit_one(series).model, options),
                outcome.index + 1 if len(result.forecasts) > 1 else None,
            )


def select(run: FileRun, model: str, given: Document) -> None:
    template = read_spec(model)
    series = run.only_series(template)
    with progress_bar("Selecting") as progress:
        result = brimcast.select(series, model=template, progress=progress, **given)
    shown = ("model", "selected", "score", "log_likelihood", "aic", "sic", "q4_p_value", "error")
    rows = [
        {result.criterion if name == "score" else name: row.get(name) for name in shown} for row in result.rows()[:30]
    ]
    run.show(
        result,
        result.rows(),
        lambda: print_table(f"{series.id}: the best {len(rows)} of {len(result.candidates)} candidates", rows),
    )
    run.warn(result.warnings)
    run.save_plot(lambda plots: plots.selection(result))


def diagnose(run: FileRun, model: str, given: Document) -> None:
    spec = read_spec(model)
    fitted = brimcast.fit(run.only_series(spec), spec)
    with progress_bar("Bootstrapping") as progress:
        result = brimcast.portmanteau(fitted, progress=progress, **given)

    def readable() -> None:
        print_table(f"{fitted.series.id}: {spec.label}", [dict(parameter) for parameter in fitted.parameters])
        print_table(
            "Portmanteau tests. A small p-value means that the residuals are still autocorrelated.", result.rows()
        )

    run.show(result, result.rows(), readable)
    run.warn(result.warnings)
    run.save_plot(lambda plots: plots.diagnostics(fitted))


def backtest(run: FileRun, models: list[str], given: Document) -> None:
    specs = [read_spec(model) for model in models]
    series, *_ = (run.only_series(spec) for spec in specs)
    with progress_bar("Backtesting") as progress:
        result = brimcast.backtest(series, models=specs, progress=progress, **given)
    overall = [
        {name: value for name, value in row.items() if name != "step"} for row in result.rows() if row["step"] == "all"
    ]
    run.show(
        result,
        result.rows(),
        lambda: print_table(
            f"{series.id}: all steps from {len(result.origins)} origins. --csv gives each step.", overall
        ),
    )
    run.warn(result.warnings)
    run.save_plot(lambda plots: plots.backtest(result))
