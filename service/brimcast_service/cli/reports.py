"""What the commands on files do and print.

`given` holds the options that the user set. `brimcast.plots` is imported only for --plot, since Matplotlib is slow
to import.
"""

from functools import cache, partial

import brimcast
from brimcast.arrays import Document
from brimcast.errors import Notice
from brimcast.models.spec import Spec
from brimcast.printing import printable
from brimcast_service.cli.file_run import FileRun
from brimcast_service.cli.fleet_table import fleet_table, warnings_by_code
from brimcast_service.cli.terminal import print_table, progress_bar
from brimcast_service.operations.file_futures import with_future
from brimcast_service.operations.files import fit_file_series, forecast_each, read_spec
from brimcast_service.operations.forecasts import forecast_without_time_limit
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.schemas.jobs import Outcome
from brimcast_service.schemas.windows import options_from_text
from brimcast_service.store.references import ModelRef

_MOST_CANDIDATES = 30


def forecast(run: FileRun, model: str, given: Document) -> None:
    spec = read_spec(model)
    options = options_from_text(given)
    all_options = [with_future(series, options, is_horizon_given="horizon" in given) for series in run.reading.series]
    fit_one = partial(fit_file_series, spec)
    # Models are kept only where a plot will need them.
    get_model = cache(fit_one) if run.plot_path else fit_one
    result = forecast_each(run.settings, run.reading, get_model, all_options)

    fleet, outcomes = run.reading.series, result.forecasts
    if run.wants_data:
        run.print_data(result, result.rows())
    elif len(fleet) == 1:
        _print_forecast(outcomes[0], spec)
    else:
        print_table(*fleet_table(fleet, outcomes))
    _warn_of(run, outcomes)

    for series, outcome, own_options in zip(fleet, outcomes, all_options, strict=True):
        if run.plot_path and outcome.seed is not None:
            drawn_as = own_options.model_copy(update={"seed": outcome.seed})
            _save_fan_chart(run, get_model(series), drawn_as, series.id if len(fleet) > 1 else None)


def select(run: FileRun, model: str, given: Document) -> None:
    template = read_spec(model)
    series = run.only_series(template)
    with progress_bar("Selecting") as progress:
        result = brimcast.select(series, model=template, progress=progress, **given)

    if run.wants_data:
        run.print_data(result, result.rows())
    else:
        best = result.brief_rows()[:_MOST_CANDIDATES]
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
        overall = result.overall_rows()
        print_table(f"{series.id}: all steps from {len(result.origins)} origins. --csv gives each step.", overall)
    run.warn(result.warnings)

    if run.plot_path:
        from brimcast import plots

        run.save_plot(plots.backtest(result))


def _warn_of(run: FileRun, outcomes: list[Outcome]) -> None:
    """Name every failure. Beside a fleet's table, which has each series' codes, one warning stands for its code."""
    for outcome in outcomes:
        if outcome.error:
            run.warn([Notice(**dict(outcome.error))], f"{outcome.id}, which failed")
        elif run.wants_data or len(outcomes) == 1:
            run.warn(outcome.warnings, outcome.id)
    if not run.wants_data and len(outcomes) > 1:
        for about, notice in warnings_by_code(outcomes):
            run.warn([notice], about)


def _print_forecast(outcome: Outcome, spec: Spec) -> None:
    if outcome.forecast is None or outcome.model is None:
        return
    title = f"{outcome.id}: {spec.label} on {outcome.model.n_observations} readings"
    if outcome.model.series.bounds:
        low, high = outcome.model.series.bounds
        title += f", between {low:,.10g} and {high:,.10g}"
    if aggregate := outcome.forecast.aggregate:
        title += (
            f". The {aggregate.statistic} of {'the window' if aggregate.period is None else f'each {aggregate.every}'}"
        )
    print_table(title, outcome.forecast.brief_rows())
    for sentence in outcome.forecast.crossings_in_words():
        print(printable(f"{sentence[0].upper()}{sentence[1:]}."))


def _save_fan_chart(run: FileRun, source: ModelRef, options: ForecastOptions, series_id: str | None) -> None:
    from brimcast import plots

    # An outcome keeps no paths, so they are drawn again. The seed makes them the same.
    drawn = forecast_without_time_limit(run.settings, source, options).forecast
    run.save_plot(plots.forecast(drawn, options.levels, options.thresholds), series_id)
