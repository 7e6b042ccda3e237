"""Turning what an operation returns into a response: JSON, CSV or an image."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from pydantic import BaseModel
from pydantic_core import from_json, to_json

from brimcast.arrays import Document
from brimcast.forecasting.units import unit_of
from brimcast.schema import Name
from brimcast_service.operations import plots
from brimcast_service.operations.forecasts import ForecastResult
from brimcast_service.operations.idempotency import Receipt
from brimcast_service.schemas.csv_output import csv_text, forecast_rows, in_unit

_MEDIA_TYPES = {"csv": "text/csv", "svg": "image/svg+xml", "png": "image/png"}
_TEXT, _BYTES = {"type": "string"}, {"type": "string", "format": "binary"}

TableFormat = Annotated[Literal["json", "csv"], Query()]
ImageFormat = Annotated[plots.ImageFormat, Query()]
ForecastFormat = Annotated[Literal["json", "csv", "svg", "png"], Query(description="svg and png give the fan chart.")]
Unit = Annotated[
    Name | None, Query(description="That of the readings. For the axis of an image, and the last column of a CSV.")
]
Detail = Annotated[
    Literal["full", "brief"], Query(description="brief leaves out each model's parameters, members and leads.")
]

# The fields of a model, wherever an answer holds one: itself, under "model", in a list, or in a job's result.
_ESTIMATES: dict[str, Any] = {"parameters": True, "members": True, "leads": True}
_IN_MODEL = _ESTIMATES | {"model": _ESTIMATES}
_IN_LISTS = _IN_MODEL | {name: {"__all__": _IN_MODEL} for name in ("items", "forecasts", "outcomes")}
_LEFT_OUT_OF_BRIEF = _IN_LISTS | {"result": _IN_LISTS}


def also_as(*formats: str) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI entry for a route that can also answer in these formats."""
    return {200: {"content": {_MEDIA_TYPES[name]: {"schema": _BYTES if name == "png" else _TEXT} for name in formats}}}


def as_json(
    body: BaseModel, detail: Detail = "full", headers: dict[str, str] | None = None, status: int = 200
) -> Response:
    # The body is already of the declared type, so FastAPI need not check it again.
    text = body.model_dump_json(exclude=_LEFT_OUT_OF_BRIEF if detail == "brief" else None)
    return Response(text, status, headers, "application/json")


def tagged(etag: str) -> dict[str, str]:
    """The headers of an answer whose ETag is for If-Match."""
    # The tag covers only a part of the answer, so no cache may take it to mean that the rest is unchanged.
    return {"ETag": f'"{etag}"', "Cache-Control": "no-store"}


def as_csv(rows: Iterable[Document], name: str) -> Response:
    """A CSV download. `name` goes into a header, so it must be the service's own word and never the user's."""
    return Response(
        csv_text(rows),
        headers={"Content-Disposition": f'attachment; filename="{name}.csv"'},
        media_type=_MEDIA_TYPES["csv"],
    )


def as_image(image: bytes, image_format: ImageFormat) -> Response:
    headers = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:"}
    return Response(image, headers=headers, media_type=_MEDIA_TYPES[image_format])


def as_forecast(result: ForecastResult, answer_format: ForecastFormat, detail: Detail, unit: str | None) -> Response:
    """A forecast as JSON, as CSV or as its fan chart."""
    if answer_format == "json":
        return as_json(result.response(), detail)
    if answer_format == "csv":
        rows = forecast_rows(result.response().forecast)
        return as_csv(in_unit(rows, unit_of(result.options.aggregate, unit)), "forecast")
    return as_image(plots.fan_chart(result, answer_format, unit), answer_format)


def as_written(receipt: Receipt, detail: Detail = "full") -> Response:
    """The answer to a write, with the status and the JSON that it had the first time."""
    answer = receipt.answer
    headers = {}
    if answer.location is not None:
        headers["Location"] = answer.location
    if receipt.is_replay:
        headers["Idempotent-Replayed"] = "true"
    if answer.status == 202:
        headers["Retry-After"] = "1"
    body: str | bytes = answer.body
    if detail == "brief":
        body = to_json(from_json(body), exclude=_LEFT_OUT_OF_BRIEF)
    return Response(body, answer.status, headers, "application/json")
