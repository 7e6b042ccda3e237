"""The OpenAPI document, completed so that generated clients work."""

import json
from collections.abc import Iterator
from typing import Any

from brimcast.arrays import Document
from brimcast_service.api.problems import Problem


def complete(document: Document) -> None:
    """Add what FastAPI cannot see, and reword what generators would misread."""
    problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    schemas = document["components"]["schemas"]
    schemas |= problem.pop("$defs") | {"Problem": problem}
    document["components"]["securitySchemes"] = {
        "key": {"type": "http", "scheme": "bearer", "description": "Needed once a key exists."}
    }
    for path, operations in document["paths"].items():
        if path.startswith("/v1"):
            for operation in operations.values():
                operation["security"] = [{}, {"key": []}]

    bodies = [operation.get("requestBody", {}) for path in document["paths"].values() for operation in path.values()]
    for body in bodies:
        body.get("content", {}).get("application/json", {}).get("schema", {}).pop("default", None)
    of_requests = _reached_from(bodies, schemas)
    for name, schema in schemas.items():
        for field in schema.get("properties", {}).values():
            if name in of_requests or isinstance(field.get("default"), dict):
                _describe_default(field)


def _references(node: Any) -> Iterator[str]:
    if isinstance(node, dict):
        if isinstance(node.get("$ref"), str):
            yield node["$ref"].rpartition("/")[2]
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from _references(child)


def _reached_from(start: Any, schemas: Document) -> set[str]:
    """The names of the schemas that `start` refers to, directly or through others."""
    reached: set[str] = set()
    waiting = set(_references(start))
    while waiting:
        name = waiting.pop()
        reached.add(name)
        waiting |= set(_references(schemas[name])) - reached
    return reached


def _describe_default(field: Document) -> None:
    """Move a field's default into its description.

    openapi-typescript takes a request's field with a default to be required. openapi-python-client drops a schema with
    an object as a default, and sends other defaults itself, though leaving a field out can mean something else.
    """
    # A constant is a spec's type, which a request must give.
    if "default" not in field or "const" in field:
        return
    default = field.pop("default")
    if default not in (None, [], {}):
        field["description"] = f"{field.get('description', '')} Default: `{json.dumps(default)}`.".strip()
