"""Reading and forecasting files."""

from typing import Annotated, Literal

from fastapi import Query, Response
from pydantic import Field

from brimcast.schema import DEFAULT_SEED, Name, Probability, Seed
from brimcast_service.api.dependencies import Backend
from brimcast_service.api.formats import Detail, also_as, as_csv, as_json
from brimcast_service.api.routing import STORES_NOTHING, guarded_router
from brimcast_service.api.uploads import TAKES_FILE, File
from brimcast_service.intake.options import FileOptions, ParsedFile
from brimcast_service.operations import files, preview
from brimcast_service.operations.files import FileForecasts, ModelText
from brimcast_service.schemas.preview import Preview
from brimcast_service.schemas.windows import ForecastQuery

router = guarded_router("", "files")
_READS_FILE = STORES_NOTHING | TAKES_FILE


class PreviewOptions(FileOptions):
    asset: Name | None = None
    """The key that the file's one series would be stored under."""


class FileForecastOptions(FileOptions, ForecastQuery):
    model: ModelText = "auto"
    quantiles: Annotated[list[Probability], Field(max_length=200)] = []
    seed: Seed = DEFAULT_SEED
    format: Literal["json", "csv"] = "json"
    detail: Detail = "full"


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
