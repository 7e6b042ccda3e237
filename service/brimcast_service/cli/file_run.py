"""One command's file, and where its output goes."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import BaseModel

from brimcast import warmup
from brimcast.arrays import Document
from brimcast.errors import InputError, Notice, some_of
from brimcast.models.spec import Spec
from brimcast.series import Series
from brimcast_service.cli.failures import as_flags
from brimcast_service.cli.terminal import note
from brimcast_service.csv_output import csv_text
from brimcast_service.file_forecasts import ready_to_model
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.reader import FileReading
from brimcast_service.settings import Settings


class FileRun:
    def __init__(
        self, file: Path, csv: bool, json: bool, plot: Path | None, series: str | None, **options: Any
    ) -> None:
        if csv and json:
            raise InputError("invalid_request", "Choose --csv or --json, not both.")
        if plot and plot.suffix.lower() not in (".png", ".svg"):
            raise InputError("invalid_request", "The name after --plot must end in .png or .svg.")
        self._csv, self._json, self.plot_path, self.settings = csv, json, plot, Settings()
        chosen = FileOptions(**{name: value for name, value in options.items() if value is not None})
        self.reading = FileReading(
            sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes(), chosen, self.settings
        )
        if series is not None:
            self.reading.series = [entry for entry in self.reading.series if entry.id == series] or self._refuse_series(
                f"The file has no series {series!r}."
            )
        self.warn(self.reading.warnings)
        if not warmup.is_compiled():
            note("Compiling the numerical kernels. This takes about a minute, and happens only once.")
            warmup.warm_up()

    def _refuse_series(self, reason: str) -> list[Series]:
        raise InputError(
            "series_needed",
            f"{reason} Choose with --series: {some_of([repr(entry.id) for entry in self.reading.series], 30)}.",
        )

    def only_series(self, spec: Spec) -> Series:
        if len(self.reading.series) > 1:
            self._refuse_series("This works on one series, and the file has several.")
        return ready_to_model(self.reading.series[0], spec)

    def warn(self, notices: Iterable[Notice], about: str | None = None) -> None:
        for notice in notices:
            note(f"Warning{f' for {about}' if about else ''}: {as_flags(notice.message)}")

    def show(self, result: BaseModel, rows: Iterable[Document], readable: Callable[[], None]) -> None:
        if self._json:
            sys.stdout.buffer.write(result.model_dump_json().encode() + b"\n")
        elif self._csv:
            sys.stdout.buffer.write(csv_text(rows).encode())
        else:
            readable()

    def save_plot(self, draw: Callable[[ModuleType], Any], number: int | None = None) -> None:
        if self.plot_path:
            from brimcast import plots

            path = self.plot_path.with_stem(f"{self.plot_path.stem}-{number}") if number else self.plot_path
            path.write_bytes(plots.render(draw(plots), "png" if path.suffix.lower() == ".png" else "svg"))
            note(f"Saved {path}")
