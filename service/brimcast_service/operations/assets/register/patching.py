"""Applying a JSON merge patch (RFC 7396) to an asset's settings."""

from typing import Any

from pydantic import ValidationError

from brimcast.arrays import Document
from brimcast.errors import InputError
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.schemas.faults import describe_faults, faults_of


def _merged(target: Any, patch: Any) -> Any:
    if not isinstance(patch, dict):
        return patch
    merged = dict(target) if isinstance(target, dict) else {}
    for name, value in patch.items():
        if value is None:
            merged.pop(name, None)
        else:
            merged[name] = _merged(merged.get(name), value)
    return merged


def patched(settings: AssetSettings, patch: Document) -> AssetSettings:
    """The settings with the patch. Raises InputError unless the result is valid."""
    document = settings.model_dump(mode="json")
    model, present_type = patch.get("model"), document["model"]["type"]
    if isinstance(model, dict) and model.get("type", present_type) != present_type:
        # The options of one type of model mean nothing to another.
        del document["model"]
    # A misspelt name must be refused even where its value is null.
    unknown = {name: value for name, value in patch.items() if name not in AssetSettings.model_fields}
    document = _merged(document, patch) | unknown
    try:
        return AssetSettings.model_validate(document)
    except ValidationError as error:
        faults = faults_of(error.errors(), document)
        raise InputError("invalid_request", describe_faults(faults), faults[0].pointer) from None
