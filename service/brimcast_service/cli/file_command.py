"""The argument and the flags that every command on a file shares."""

import atexit
import functools
import gc
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer


def _shared(
    file: Annotated[
        Path,
        typer.Argument(
            help="Text, a workbook, JSON, XML or Parquet, also in gzip or zip. - reads standard input.", allow_dash=True
        ),
    ],
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    plot: Annotated[Path | None, typer.Option(help="Also save a plot, as .png or .svg.")] = None,
    series: Annotated[str | None, typer.Option(help="The id of the one series to use.")] = None,
    time_column: Annotated[
        list[str] | None, typer.Option(help="Repeat it for date and hour, or year and week.")
    ] = None,
    value_column: Annotated[list[str] | None, typer.Option(help="Repeatable. '*' takes every numeric column.")] = None,
    id_column: Annotated[str | None, typer.Option(help="The column that names each row's series.")] = None,
    covariate_column: Annotated[
        list[str] | None,
        typer.Option(help="A covariate, with its future in the rows after the last reading. Repeatable."),
    ] = None,
    past_covariate_column: Annotated[
        list[str] | None, typer.Option(help="A covariate that is known only up to now. Repeatable.")
    ] = None,
    missing: Annotated[list[str] | None, typer.Option(help="Your own marker of a missing value. Repeatable.")] = None,
    capacity_column: Annotated[str | None, typer.Option(help="The column that holds the ceiling.")] = None,
    lower: Annotated[float | None, typer.Option(help="The floor.")] = None,
    upper: Annotated[float | None, typer.Option(help="The ceiling.")] = None,
    frequency: Annotated[
        str | None, typer.Option(help="An ISO 8601 step such as P1D, or business_day, semi_monthly or dekad.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    day_first: Annotated[bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2024.")] = None,
    timezone: Annotated[str | None, typer.Option(help="An IANA name, such as Europe/Oslo.")] = None,
    clock: Annotated[
        str | None, typer.Option(help="What the daily cycle follows: elapsed (the sun) or wall (people).")
    ] = None,
    duplicates: Annotated[str | None, typer.Option(help="For repeated dates: first, last or mean.")] = None,
    resample: Annotated[
        str | None, typer.Option(help="A step such as daily or PT15M, for means. Add _last for period ends.")
    ] = None,
    resample_by: Annotated[
        str | None, typer.Option(help="What to take of each period: mean, sum, last, min or max.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(help="point or comma.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1250.")] = None,
    mixed_units: Annotated[
        str | None, typer.Option(help="Where fractions turn into percentages: percent, fraction or keep.")
    ] = None,
) -> None:
    """Declares the shared flags. It is never called: `file_command` copies its signature."""


def file_command(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's first parameter, a FileRun, by the shared flags that make one."""
    file, *shared = inspect.signature(_shared).parameters.values()
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        # Start-up makes many objects and frees almost none, so collecting them, now or at exit, only costs time.
        gc.disable()
        from brimcast_service.cli.file_run import FileRun

        gc.freeze()
        gc.enable()
        atexit.register(gc.freeze)
        shared_arguments = {parameter.name: arguments[parameter.name] for parameter in (file, *shared)}
        own_arguments = {parameter.name: arguments[parameter.name] for parameter in own}
        command(FileRun(**shared_arguments), **own_arguments)

    # Typer reads the flags from the signature, and --help lists them in this order.
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (file, *own, *shared)]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
