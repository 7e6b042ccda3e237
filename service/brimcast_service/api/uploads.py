"""Routes whose body is a file."""

from typing import Annotated

from fastapi import Depends, Request
from starlette.datastructures import UploadFile

from brimcast.errors import InputError
from brimcast_service.api import examples

_BINARY = {"type": "string", "format": "binary"}
# For a route's `openapi_extra`.
TAKES_FILE = {
    "requestBody": {
        "required": True,
        "description": "Text, a workbook, JSON, XML or Parquet, also in gzip or zip. The content tells the format.",
        "content": {
            "text/csv": {"schema": {"type": "string"}, "example": examples.FILE},
            "application/octet-stream": {"schema": _BINARY},
            "multipart/form-data": {
                "schema": {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
            },
        },
    }
}


async def _file_content(request: Request) -> bytes:
    """The file, which is the whole body or the one part of a multipart form."""
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return await request.body()
    async with request.form(max_files=1, max_fields=20) as form:
        parts = [part for _, part in form.multi_items()]
        if len(parts) != 1 or not isinstance(parts[0], UploadFile):
            raise InputError(
                "invalid_request", "A multipart body must hold one file and nothing else. Put options in the query."
            )
        return await parts[0].read()


File = Annotated[bytes, Depends(_file_content)]
