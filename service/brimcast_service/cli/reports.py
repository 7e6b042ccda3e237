"""What the commands on files do and print.

`given` holds the options that the user set. `brimcast.plots` is imported only for --plot, since Matplotlib is slow
to import.
"""

from functools import cache, partial

import brimcast
from brimcast.arrays import Document
from brimcast.forecasting import ForecastReport
from brimcast.models.spec import Spec
from brimcast_service.cli.file_run import FileRun
from brimcast_service.cli.terminal import print_table, progress_bar
from brimcast_service.operations.file_futures import with_future
from brimcast_service.operations.files import fit_file_series, forecast_each, read_spec
from brimcast_service.operations.forecasts import forecast_without_time_limit
from brimcast_service.schemas.csv_output import forecast_rows
from brimcast_service.schemas.forecasts import DEFAULT_HORIZON, ForecastOptions
from brimcast_service.schemas.jobs import Outcome
from brimcast_service.store.references import ModelRef

# Prefixes of a forecast's columns. The hidden ones are those that only a statistician wants.
_HIDDEN_COLUMNS = ("mean", "plug_in", "above_", "ever_above_")
_RISK_COLUMNS = ("below_", "ever_below_")
_CANDIDATE_COLUMNS = ("model", "selected", "score", "log_likelihood", "aic", "sic", "q4_p_value", "error")
_MOST_CANDIDATES = 30


def forecast(run: FileRun, model: str, given: Document) -> None:
    spec = read_spec(model)
    options = ForecastOptions(**{"horizon": DEFAULT_HORIZON} | given)
    all_options = [with_future(series, options, is_horizon_given="horizon" in given) for series in run.reading.series]
    fit_one = partial(fit_file_series, spec)
    # Models are kept only where a plot will need them.
    get_model = cache(fit_one) if run.plot_path else fit_one
    result = forecast_each(run.settings, run.reading, get_model, all_options)

    if run.wants_data:
        run.print_data(result, result.rows())
    else:
        for outcome in result.forecasts:
            _print_forecast(outcome, spec)

    for series, outcome in zip(run.reading.series, result.forecasts, strict=True):
        if outcome.error:
            run.warn([outcome.error], f"{outcome.id}, which failed")
            continue
        run.warn(outcome.warnings, outcome.id)
        if run.plot_path:
            number = outcome.index + 1 if len(result.forecasts) > 1 else None
            _save_fan_chart(run, get_model(series), all_options[outcome.index], number)


def select(run: FileRun, model: str, given: Document) -> None:
    template = read_spec(model)
    series = run.only_series(template)
    with progress_bar("Selecting") as progress:
        result = brimcast.select(series, model=template, progress=progress, **given)

    if run.wants_data:
        run.print_data(result, result.rows())
    else:
        best = [_candidate_row(row, result.criterion) for row in result.rows()[:_MOST_CANDIDATES]]
        print_table(f"{series.id}: the best {len(best)} of {len(result.candidates)} candidates", best)
    run.warn(result.warnings)

    if run.plot_path:
        from brimcast import plots

        run.save_plot(plots.selection(result))


def diagnose(run: FileRun, model: str, given: Document) -> None:
    spec = read_spec(model)
    fitted = brimcast.fit(run.only_series(spec), spec)
    with progress_bar("Bootstrapping") as progress:
        result = brimcast.portmanteau(fitted, progress=progress, **given)

    if run.wants_data:
        run.print_data(result, result.rows())
    else:
        print_table(f"{fitted.series.id}: {spec.label}", [dict(parameter) for parameter in fitted.parameters])
        print_table(
            "Portmanteau tests. A small p-value means that the residuals are still autocorrelated.", result.rows()
        )
    run.warn(result.warnings)

    if run.plot_path:
        from brimcast import plots

        run.save_plot(plots.diagnostics(fitted))


def backtest(run: FileRun, models: list[str], given: Document) -> None:
    specs = [read_spec(model) for model in models]
    # The series is the same each time, but any of the specs may refuse it.
    for spec in specs:
        series = run.only_series(spec)
    with progress_bar("Backtesting") as progress:
        result = brimcast.backtest(series, models=specs, progress=progress, **given)

    if run.wants_data:
        run.print_data(result, result.rows())
    else:
        overall = [_without_step(row) for row in result.rows() if row["step"] == "all"]
        print_table(f"{series.id}: all steps from {len(result.origins)} origins. --csv gives each step.", overall)
    run.warn(result.warnings)

    if run.plot_path:
        from brimcast import plots

        run.save_plot(plots.backtest(result))


def _print_forecast(outcome: Outcome, spec: Spec) -> None:
    if outcome.forecast is None or outcome.model is None:
        return
    title = f"{outcome.id}: {spec.label} on {outcome.model.n_observations} readings"
    if outcome.model.series.bounds:
        low, high = outcome.model.series.bounds
        title += f", between {low:,.10g} and {high:,.10g}"
    print_table(title, _readable_rows(outcome.forecast))


def _readable_rows(report: ForecastReport) -> list[Document]:
    """A forecast's rows without the hidden columns, and with risks as percentages."""
    rows = []
    for row in forecast_rows(report):
        readable = {}
        for name, value in row.items():
            if name.startswith(_RISK_COLUMNS):
                readable[name] = f"{value:6.1%}"
            elif not name.startswith(_HIDDEN_COLUMNS):
                readable[name] = value
        rows.append(readable)
    return rows


def _save_fan_chart(run: FileRun, source: ModelRef, options: ForecastOptions, number: int | None) -> None:
    from brimcast import plots

    # An outcome keeps no paths, so they are drawn again. The seed makes them the same.
    drawn = forecast_without_time_limit(run.settings, source, options).forecast
    run.save_plot(plots.forecast(drawn, options.levels, options.thresholds), number)


def _candidate_row(row: Document, criterion: str) -> Document:
    """The columns to show, with the score named as its criterion."""
    shown = {}
    for name in _CANDIDATE_COLUMNS:
        heading = criterion if name == "score" else name
        shown[heading] = row.get(name)
    return shown


def _without_step(row: Document) -> Document:
    return {name: value for name, value in row.items() if name != "step"}
