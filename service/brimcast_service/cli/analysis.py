"""Commands that work on a file, with no server."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from brimcast_service.cli.file_command import file_command

if TYPE_CHECKING:
    from brimcast_service.cli.file_run import FileRun

_MODEL_HELP = """A type such as barma, or a spec as JSON: '{"type": "barma", "ar": 1}'."""
_THRESHOLD_HELP = """A level, or a curve as '{"points": {"01-01": 40, "06-01": 70}}', whose risk to add. Repeatable."""
Model = Annotated[str, typer.Option(help=_MODEL_HELP)]
Horizon = Annotated[int, typer.Option(help="How many steps to forecast.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same answer.")]


def _given(**options: Any) -> dict[str, Any]:
    """The options that have a value, so that the rest take the engine's defaults."""
    return {name: value for name, value in options.items() if value is not None}


@file_command
def forecast(
    run: "FileRun",
    horizon: Annotated[
        int | None, typer.Option(help="How many steps to forecast. By default 12, or the rows of future covariates.")
    ] = None,
    model: Model = "auto",
    level: Annotated[
        list[float] | None, typer.Option(help="Of an interval, in percent. Repeatable. By default 80 and 95.")
    ] = None,
    quantile: Annotated[list[float] | None, typer.Option(help="Between 0 and 1. Repeatable.")] = None,
    threshold: Annotated[list[str] | None, typer.Option(help=_THRESHOLD_HELP)] = None,
    start: Annotated[str | None, typer.Option("--from", help="The window's first date or time.")] = None,
    end: Annotated[str | None, typer.Option("--to", help="Its last. A date includes its whole day.")] = None,
    every: Annotated[str | None, typer.Option(help="Aggregate by a period such as P1D or P1M, or by window.")] = None,
    statistic: Annotated[str | None, typer.Option(help="With --every: mean, sum, min, max, last or energy.")] = None,
    extra_inflow: Annotated[
        list[float] | None, typer.Option(help="Added to a store in each step. Repeat it to give one for each step.")
    ] = None,
    seed: Seed = 1,
) -> None:
    """Forecast each series in a file."""
    from brimcast_service.cli import reports
    from brimcast_service.schemas.windows import WindowQuery

    given = _given(horizon=horizon, levels=level, quantiles=quantile, thresholds=threshold, extra_inflow=extra_inflow)
    window = WindowQuery.model_validate({"from": start, "to": end, "every": every, "statistic": statistic})
    reports.forecast(run, model, given | window.as_options() | {"seed": seed})


@file_command
def select(
    run: "FileRun",
    model: Annotated[str, typer.Option(help=f"The template. {_MODEL_HELP}")] = "barma",
    max_ar: Annotated[int | None, typer.Option(help="The most AR lags. By default 3.")] = None,
    max_ma: Annotated[int | None, typer.Option(help="The most MA lags. By default 3.")] = None,
    criterion: Annotated[str | None, typer.Option(help="eic1 (the default), aic, sic, mae and others.")] = None,
    replications: Annotated[int | None, typer.Option(help="For the EIC. By default 250.")] = None,
    seed: Seed = 1,
) -> None:
    """Rank a grid of model orders."""
    from brimcast_service.cli import reports

    reports.select(
        run, model, _given(max_ar=max_ar, max_ma=max_ma, criterion=criterion, replications=replications, seed=seed)
    )


@file_command
def diagnose(
    run: "FileRun",
    model: Model = '{"type": "barma", "ar": 1, "ma": 1}',
    lag: Annotated[list[int] | None, typer.Option(help="Test at so many lags. Repeatable.")] = None,
    replications: Annotated[int, typer.Option(help="0 gives the asymptotic tests alone.")] = 1000,
    seed: Seed = 1,
) -> None:
    """Fit a model, and test its residuals by bootstrap."""
    from brimcast_service.cli import reports

    reports.diagnose(run, model, _given(lags=lag, replications=replications, seed=seed))


@file_command
def backtest(
    run: "FileRun",
    model: Annotated[list[str] | None, typer.Option(help=f"Repeatable. By default auto. {_MODEL_HELP}")] = None,
    horizon: Horizon = 12,
    origins: Annotated[int, typer.Option(help="How many past forecasts to make.")] = 10,
    step: Annotated[int, typer.Option(help="The steps between origins.")] = 1,
    window: Annotated[str, typer.Option(help="expanding or rolling.")] = "expanding",
    refit: bool = True,
    seed: Seed = 1,
) -> None:
    """Score models on past forecasts, beside naive and seasonal naive."""
    from brimcast_service.cli import reports

    reports.backtest(
        run,
        model or ["auto"],
        _given(horizon=horizon, origins=origins, step=step, window=window, refit=refit, seed=seed),
    )
