"""If-Match: making a change only to what the caller last saw."""

from typing import NamedTuple


class IfMatch(NamedTuple):
    """A request's If-Match header, or None where it has none."""

    header: str | None = None

    def allows(self, etag: str | None) -> bool:
        """Whether the change may go ahead. `etag` is the present one, and None for what does not exist."""
        if self.header is None:
            return True
        # A proxy that compresses an answer marks its ETag as weak, though it still names the same thing.
        named = {tag.strip().removeprefix("W/").strip('"') for tag in self.header.split(",")}
        return etag is not None and (etag in named or "*" in named)


UNCONDITIONAL = IfMatch()
