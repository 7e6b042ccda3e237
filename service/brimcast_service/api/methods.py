"""The methods that each path takes."""

from collections.abc import Iterable

from fastapi import APIRouter
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException


class Methods:
    """Each route knows only its own method, so a router's 405 would name just one of a path's."""

    def __init__(self, routers: Iterable[APIRouter]) -> None:
        routes = [route for router in routers for route in router.routes if isinstance(route, APIRoute)]
        # A path with no parameter goes first, or /models/import would pass for a model's id.
        routes.sort(key=lambda route: len(route.param_convertors))
        self._patterns = {route.path: route.path_regex for route in routes}
        self._allowed: dict[str, set[str]] = {path: set() for path in self._patterns}
        for route in routes:
            methods = set(route.methods or ())
            self._allowed[route.path] |= methods | ({"HEAD"} if "GET" in methods else set())

    def check(self, method: str, path: str) -> None:
        """Raise a 405 if the path is a route's, and takes only other methods."""
        template = next((template for template, pattern in self._patterns.items() if pattern.match(path)), None)
        if template is not None and method not in self._allowed[template]:
            allowed = ", ".join(sorted(self._allowed[template]))
            raise HTTPException(405, f"This path takes only {allowed}", {"Allow": allowed})
