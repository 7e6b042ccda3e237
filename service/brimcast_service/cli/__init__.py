"""The `brimcast` command. Commands import what they need as they run, so that --help is instant."""

import os
import sys
from typing import Annotated

import typer

from brimcast_service.cli import analysis, demo, keys, service

app = typer.Typer(
    help="Forecasts for quantities with a floor and a ceiling.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    analysis.forecast,
    analysis.select,
    analysis.diagnose,
    analysis.backtest,
    service.serve,
    service.worker,
    service.migrate,
    demo.demo,
):
    app.command()(command)
app.add_typer(keys.app, name="keys")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"brimcast {version('brimcast')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")] = False,
) -> None:
    # Typer needs a callback to hang --version on.
    pass


def main() -> None:
    """Run the command. An error that is not a bug is printed as one line."""
    # Jobs already fill the cores, and on these small matrices more threads only get in each other's way.
    for library in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(library, "1")
    try:
        app(prog_name="brimcast")
    except Exception as error:
        from brimcast_service.cli.failures import explain

        message = explain(error)
        if message is None:
            raise
        print(f"Error: {message}", file=sys.stderr)
        sys.exit(1)
