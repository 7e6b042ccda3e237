"""Long computations, cut into chunks that can run anywhere and in any order."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

from brimcast.arrays import Document
from brimcast.studies.cores import core_count

if TYPE_CHECKING:
    from brimcast.models.base import AnyModel
    from brimcast.models.spec import Spec

Result = TypeVar("Result")
Progress = Callable[[int, int], None]

# Short enough for prompt progress and cancelling, long enough to hide the cost of scheduling.
CHUNK_SECONDS = 1.0
FEWEST_CHUNKS = 8


@dataclass(frozen=True)
class Chunk:
    """A piece of a study that one worker runs. `task` is what `Study.run` takes."""

    task: Document
    # Its share of the progress, in the study's own unit: replicates, fits or series.
    units: int


class Study(ABC, Generic[Result]):
    """A computation in three steps: `split` it into chunks, `run` each, and `combine` their results.

    The constructor raises InputError for an impossible request. The chunks depend on the request alone, never on the
    workers.
    """

    # The models that it will fit.
    specs: Sequence["Spec"] = ()

    @property
    @abstractmethod
    def seconds(self) -> float:
        """A rough estimate of the whole work on one core."""

    @abstractmethod
    def split(self) -> list[Chunk]:
        """The chunks that make up the whole work."""

    @abstractmethod
    def run(self, task: Document) -> Document:
        """Do one chunk's task. The task and its result are both JSON."""

    @abstractmethod
    def combine(self, parts: list[Document]) -> Result:
        """The study's result, from the chunks' results in the order of `split`."""

    def chosen_model(self, result: Result) -> "AnyModel | None":
        """The model that the study exists to find, if any."""
        return None

    def complete_in_turn(self) -> Result:
        """Run every chunk on this thread."""
        return self.combine([self.run(chunk.task) for chunk in self.split()])

    def complete(self, progress: Progress | None = None) -> Result:
        """Run every chunk here, on all cores."""
        chunks = self.split()
        total = sum(chunk.units for chunk in chunks)
        done = 0
        parts = []
        pool = ThreadPoolExecutor(core_count())
        try:
            for chunk, part in zip(chunks, pool.map(self.run, [chunk.task for chunk in chunks]), strict=True):
                parts.append(part)
                done += chunk.units
                if progress:
                    progress(done, total)
        finally:
            pool.shutdown(cancel_futures=True)
        return self.combine(parts)


def spans(count: int, seconds_each: float, fewest: int = FEWEST_CHUNKS) -> Iterator[tuple[int, int]]:
    """Cut `count` items of equal cost into chunks of about CHUNK_SECONDS, and give each one's start and stop.

    Quick work is still cut into `fewest` chunks, where it has that many items, so that it spreads over the workers.
    """
    pieces = min(count, max(fewest, round(count * seconds_each / CHUNK_SECONDS)))
    return ((count * piece // pieces, count * (piece + 1) // pieces) for piece in range(pieces))


def uneven_spans(seconds: Sequence[float]) -> Iterator[tuple[int, int]]:
    """The same for items that each have their own cost."""
    target = min(CHUNK_SECONDS, sum(seconds) / FEWEST_CHUNKS)
    first = 0
    gathered = 0.0
    for stop, item_seconds in enumerate(seconds, 1):
        gathered += item_seconds
        if gathered >= target or stop == len(seconds):
            yield first, stop
            first = stop
            gathered = 0.0
