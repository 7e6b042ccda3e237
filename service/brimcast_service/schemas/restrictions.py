"""An asset's restrictions."""

from uuid import UUID

from brimcast.errors import Notice
from brimcast.schema import Schema
from brimcast.series.restrictions import Restriction


class SavedRestriction(Restriction):
    job_id: UUID | None
    """The refresh that the change started, if any."""
    warnings: list[Notice]


class RestrictionList(Schema):
    items: list[Restriction]
    """In the order in which they begin."""
