"""The console: static files that use only the public API."""

import base64
import hashlib
import re
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

FOLDER = Path(__file__).parents[2] / "console"
# The chart library makes an empty style element, and fills it through the DOM.
_EMPTY_STYLE = f"'sha256-{base64.b64encode(hashlib.sha256().digest()).decode()}'"
_POLICY = (
    f"default-src 'self'; style-src 'self' {_EMPTY_STYLE}; img-src 'self' blob: data:; frame-ancestors 'none';"
    " base-uri 'none'; form-action 'none'"
)
# The browser asks each time whether a file has changed, so an upgrade never mixes old scripts with new.
_REVALIDATE = {"Cache-Control": "no-cache"}
# As it loads, the library also writes the styles of its maps into the page. The console draws no maps.
_MAP_STYLES = re.compile(rb"""(?<=textContent=)(['"`])\.maplibregl-(?:\\.|(?!\1).)*+\1""")

router = APIRouter(include_in_schema=False)


class Files(StaticFiles):
    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers.update(_REVALIDATE)
        return response


@router.get("/")
async def console() -> FileResponse:
    return FileResponse(FOLDER / "index.html", headers={"Content-Security-Policy": _POLICY} | _REVALIDATE)


@cache
def _chart_script() -> tuple[bytes, str]:
    """The script that the plotly package ships, without the styles of its maps, and an ETag for it."""
    shipped = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js"))).read_bytes()
    script = _MAP_STYLES.sub(b'""', shipped)
    return script, f'"{hashlib.sha256(script).hexdigest()}"'


@router.get("/console/plotly.js")
def chart_library(request: Request) -> Response:
    """Served from here, so that the console needs no network."""
    script, etag = _chart_script()
    headers = {"ETag": etag} | _REVALIDATE
    if etag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(script, media_type="text/javascript", headers=headers)
