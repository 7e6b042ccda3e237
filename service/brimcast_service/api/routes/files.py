"""Reading and forecasting files."""

from typing import Annotated, Literal

from fastapi import Query, Response
from pydantic import Field

from brimcast.forecasting import DEFAULT_LEVELS
from brimcast.schema import DEFAULT_SEED, Level, Name, Probability, Seed
from brimcast_service.api.dependencies import Backend
from brimcast_service.api.formats import Detail, also_as, as_csv, as_json
from brimcast_service.api.routing import STORES_NOTHING, guarded_router
from brimcast_service.api.uploads import TAKES_FILE, File
from brimcast_service.intake.options import Bound, FileOptions, ParsedFile
from brimcast_service.operations import files, preview
from brimcast_service.operations.files import FileForecasts, ModelText
from brimcast_service.schemas.forecasts import Count, ForecastOptions
from brimcast_service.schemas.preview import Preview
from brimcast_service.schemas.windows import WindowQuery, options_from_text

router = guarded_router("", "files")
_READS_FILE = STORES_NOTHING | TAKES_FILE


class PreviewOptions(FileOptions):
    asset: Name | None = None
    """The key that the file's one series would be stored under."""


class FileForecastOptions(FileOptions, WindowQuery):
    horizon: Count | None = None
    """By default 12. With covariates, the rows after the last reading give it."""
    model: ModelText = "auto"
    levels: Annotated[list[Level], Field(max_length=100)] = list(DEFAULT_LEVELS)
    quantiles: Annotated[list[Probability], Field(max_length=200)] = []
    thresholds: Annotated[list[Bound | str], Field(max_length=100)] = []
    """Each is a level, or a curve as JSON."""
    extra_inflow: list[Bound] = []
    """Added to a store in each step. Repeat it to give one for each step."""
    seed: Seed = DEFAULT_SEED
    format: Literal["json", "csv"] = "json"
    detail: Detail = "full"

    def forecast_options(self) -> ForecastOptions:
        """The part of the query that is about the forecast, and not about the file."""
        given = {name: value for name, value in self if name in ForecastOptions.model_fields and value is not None}
        return options_from_text(given | self.as_options())


@router.post("/series/parse", response_model=ParsedFile, openapi_extra=_READS_FILE)
def parse_series(content: File, options: Annotated[FileOptions, Query()], backend: Backend) -> Response:
    """Read a file into series, and say what was assumed."""
    return as_json(files.parse_file(backend.settings, content, options))


@router.post("/series/preview", response_model=Preview, openapi_extra=_READS_FILE)
def preview_file(content: File, options: Annotated[PreviewOptions, Query()], backend: Backend) -> Response:
    """Show how a file would be read. A doubt is no error here, and comes with the options that would settle it."""
    return as_json(preview.preview(backend, content, options, options.asset))


@router.post("/forecasts/file", response_model=FileForecasts, responses=also_as("csv"), openapi_extra=_READS_FILE)
def forecast_from_file(content: File, query: Annotated[FileForecastOptions, Query()], backend: Backend) -> Response:
    """Read a file, and forecast each series in it."""
    result = files.forecast_file(
        backend.settings,
        content,
        query,
        query.model,
        query.forecast_options(),
        is_horizon_given=query.horizon is not None,
    )
    if query.format == "csv":
        return as_csv(result.rows(), "forecasts")
    return as_json(result, query.detail)
