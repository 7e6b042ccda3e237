"""Answers other than JSON: CSV and plots."""

from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from pydantic import BaseModel

from brimcast.arrays import Document
from brimcast_service import operations
from brimcast_service.csv_output import csv_text, forecast_rows
from brimcast_service.operations import Named
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.settings import Settings

_MEDIA_TYPES = {"csv": "text/csv", "svg": "image/svg+xml", "png": "image/png"}

TableFormat = Annotated[Literal["json", "csv"], Query()]
ImageFormat = Annotated[Literal["svg", "png"], Query()]
ForecastFormat = Annotated[Literal["json", "csv", "svg", "png"], Query(description="svg and png give the fan chart.")]


def also_as(*formats: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {_MEDIA_TYPES[name]: {} for name in formats}}}


def as_json(body: BaseModel, headers: dict[str, str] | None = None) -> Response:
    """The body is already of the declared type, so FastAPI need not check it again."""
    return Response(body.model_dump_json(), headers=headers, media_type="application/json")


def as_csv(rows: Iterable[Document], name: str) -> Response:
    """`name` is the service's own word, never the user's."""
    return Response(
        csv_text(rows),
        headers={"Content-Disposition": f'attachment; filename="{name}.csv"'},
        media_type=_MEDIA_TYPES["csv"],
    )


def as_image(draw: Callable[[ModuleType], Any], image_format: Literal["svg", "png"]) -> Response:
    # Matplotlib takes as long to import as the rest of the service.
    from brimcast import plots

    headers = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:"}
    return Response(plots.render(draw(plots), image_format), headers=headers, media_type=_MEDIA_TYPES[image_format])


def answer_forecast(
    settings: Settings, named: Named, options: ForecastOptions, answer_format: ForecastFormat
) -> Response:
    forecast = operations.run_forecast(settings, named.model, options)
    if answer_format == "svg" or answer_format == "png":
        return as_image(
            lambda plots: plots.forecast(forecast, options.levels, options.thresholds, named.name), answer_format
        )
    response = operations.describe_forecast(named, forecast, options)
    return as_csv(forecast_rows(response.forecast), "forecast") if answer_format == "csv" else as_json(response)
