"""One command's file, and where its output goes."""

import re
import sys
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from brimcast.arrays import Document
from brimcast.errors import InputError, Notice, some_of
from brimcast.models.spec import Spec
from brimcast.series import Series
from brimcast_service.cli.failures import as_flags
from brimcast_service.cli.terminal import compile_kernels, note
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.reader import FileReading
from brimcast_service.operations.files import prepare_series
from brimcast_service.schemas.csv_output import csv_text
from brimcast_service.settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


# At four bytes a letter, this leaves room within the 255 that file systems allow.
_LONGEST_NAME_PART = 40


def file_name_part(text: str, taken: set[str]) -> str:
    """The letters and digits of a text, numbered if `taken` has them in any case. They are added to `taken`."""
    words = re.findall(r"\w+", unicodedata.normalize("NFC", text))
    base = "-".join(words)[:_LONGEST_NAME_PART] if words else "series"
    part, number = base, 1
    while part.casefold() in taken:
        number += 1
        part = f"{base}-{number}"
    taken.add(part.casefold())
    return part


class FileRun:
    """Reads the file as the shared flags say, and prints or saves what a command makes of it."""

    def __init__(
        self, file: Path, csv: bool, json: bool, plot: Path | None, series: str | None, **options: Any
    ) -> None:
        if csv and json:
            raise InputError("invalid_request", "Choose --csv or --json, not both.")
        if plot and plot.suffix.lower() not in (".png", ".svg"):
            raise InputError("invalid_request", "The name after --plot must end in .png or .svg.")
        # True where the output is for a program, and not a table for a person.
        self.wants_data = csv or json
        self._wants_json = json
        self.plot_path = plot
        self._plot_names: set[str] = set()
        self.settings = Settings()

        file_options = FileOptions(**{name: value for name, value in options.items() if value is not None})
        content = sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
        self.reading = FileReading(content, file_options, self.settings)
        if series is not None:
            chosen = [entry for entry in self.reading.series if entry.id == series]
            if not chosen:
                raise self._series_needed(f"The file has no series {series!r}.")
            self.reading.series = chosen
        self.warn(self.reading.warnings)

        compile_kernels()

    def only_series(self, spec: Spec) -> Series:
        """The file's one series, ready for this spec. Raises InputError if there are several."""
        if len(self.reading.series) > 1:
            raise self._series_needed("This works on one series, and the file has several.")
        return prepare_series(self.reading.series[0], spec)

    def warn(self, notices: Iterable[Notice], about: str | None = None) -> None:
        """Print each notice on standard error. `about` names its series."""
        heading = f"Warning for {about}" if about else "Warning"
        for notice in notices:
            note(f"{heading}: {as_flags(notice.message)}")

    def print_data(self, result: BaseModel, rows: Iterable[Document]) -> None:
        """Print the result for --json, or its rows for --csv."""
        if self._wants_json:
            sys.stdout.buffer.write(result.model_dump_json().encode() + b"\n")
        else:
            sys.stdout.buffer.write(csv_text(rows).encode())

    def save_plot(self, figure: "Figure", series_id: str | None = None) -> None:
        """Save a figure where --plot says. Where there are several, their series' ids are added to the name."""
        from brimcast import plots

        path = self.plot_path
        assert path is not None
        if series_id is not None:
            path = path.with_name(f"{path.stem}-{file_name_part(series_id, self._plot_names)}{path.suffix}")
        path.write_bytes(plots.render(figure, "png" if path.suffix.lower() == ".png" else "svg"))
        note(f"Saved {path}")

    def _series_needed(self, reason: str) -> InputError:
        choices = some_of([repr(entry.id) for entry in self.reading.series], 30)
        return InputError("series_needed", f"{reason} Choose with --series: {choices}.")
