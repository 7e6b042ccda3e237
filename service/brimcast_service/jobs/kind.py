"""A job kind is three functions: split into chunks, run a chunk, combine."""

from typing import Any, NamedTuple, Protocol
from uuid import UUID

from brimcast.arrays import Document
from brimcast.studies.protocol import Chunk
from brimcast_service.schemas.jobs import Subject
from brimcast_service.store.backend import Backend
from brimcast_service.store.queue import Save


class Plan(NamedTuple):
    """A job as it is stored."""

    # What every chunk needs. It is stored once.
    payload: Document
    chunks: list[Chunk]
    subject: Subject


class Done(NamedTuple):
    """What a chunk gave."""

    result: Any
    # Runs in the transaction that stores the result, so it happens exactly once.
    save: Save | None = None


class Kind(Protocol):
    def split(self, backend: Backend, request: Any) -> Plan:
        """Cut a request into chunks. This runs at submission, and refuses whatever would fail later."""

    def run(self, backend: Backend, job_id: UUID, task: Document) -> Done:
        """Do one chunk. It may run more than once, so any write belongs in `Done.save`."""

    def combine(self, backend: Backend, job_id: UUID, parts: list[Document]) -> Done:
        """Make the job's result from those of its chunks, which come in order."""
