"""Time series in the XML of Delft-FEWS's Published Interface (PI)."""

import re
from collections.abc import Callable
from datetime import datetime, tzinfo
from typing import NamedTuple
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from brimcast.errors import InputError, Notice
from brimcast_service import limits
from brimcast_service.intake.formats import zones
from brimcast_service.intake.formats.blocks import Block, join_blocks, reading, settle_offsets
from brimcast_service.intake.grid import Grid, quoted, unreadable
from brimcast_service.intake.options import FileOptions
from brimcast_service.settings import Settings

_ROOT = re.compile(r"<(\w+:)?TimeSeries[\s>]")
_SAMPLE_CHARACTERS = 100_000
_MOST_NESTING = 20
# The parser hands over text in pieces. No name or unit needs more than this.
_MOST_TEXT_PIECES = 100
_LONGEST_HEADER_TEXT = 500
# A header's elements that can tell two series of one parameter and location apart.
_DETAILS = (
    "qualifierId",
    "ensembleId",
    "ensembleMemberIndex",
    "ensembleMemberId",
    "moduleInstanceId",
    "forecastDate",
    "timeStep",
)
_UNRELIABLE_FLAGS = ("6", "7", "8", "9")


def is_pi_xml(text: str) -> bool:
    sample = text[:_SAMPLE_CHARACTERS]
    return sample.lstrip().startswith("<") and bool(_ROOT.search(sample))


def read_pi_xml(text: str, options: FileOptions, names: list[str], settings: Settings) -> Grid:
    """The series of the document. One with a document type is refused, so no entity is expanded or fetched."""
    markup = max(text.count("<"), text.count("="))
    limits.enforce(settings, "max_file_cells", markup, "The file's count of XML tags or attributes")
    parser = create_parser(forbid_dtd=True)
    document = _Document(settings, line=parser.getLineNumber)
    parser.setContentHandler(document)
    try:
        parser.feed(text.lstrip())
        parser.close()
    except DefusedXmlException:
        raise unreadable("its XML has a DOCTYPE, which could declare entities, so remove that") from None
    except SAXParseException as error:
        raise unreadable(
            f"its XML is damaged or cut short at line {error.getLineNumber()} ({error.getMessage()})"
        ) from None

    notices = document.notices + settle_offsets(document.blocks, options)
    if document.unreliable:
        # An export can give the flags other meanings, so they are not trusted to remove a reading.
        message = (
            f"{document.unreliable} readings have a flag from 6 to 9, which Delft-FEWS uses for unreliable or missing"
            " values. They were kept: to leave them out, export only reliable values."
        )
        notices.append(Notice(code="flagged_readings", message=message))
    grid = join_blocks(document.blocks, "pi-xml", options, names, settings)
    grid.notices += notices
    return grid


class _Event(NamedTuple):
    moment: datetime
    value: str
    flag: str | None
    line: int


class _Document(ContentHandler):
    """Gathers a block for each `series` as the parser meets it, so that no tree is built."""

    def __init__(self, settings: Settings, line: Callable[[], int]) -> None:
        super().__init__()
        self.blocks: list[Block] = []
        self.notices: list[Notice] = []
        self.unreliable = 0
        self._settings = settings
        self._line = line
        self._zone: tzinfo | None = None
        self._event_count = 0
        self._path: list[str] = []
        self._text: list[str] = []
        # Of the series that is being read.
        self._header: dict[str, str] = {}
        self._events: list[_Event] = []

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self._path.append(name.rpartition(":")[2])
        self._text = []
        if self._path[0] != "TimeSeries" or len(self._path) > _MOST_NESTING:
            raise unreadable("it is XML, but not a time series file of Delft-FEWS")
        if self._path[1:] == ["series", "event"]:
            self._add_event(attrs)
        elif self._path[-1] in ("timeStep", "forecastDate"):
            # These are written as attributes.
            self._text = [" ".join(value for _, value in sorted(attrs.items()))]

    def characters(self, content: str) -> None:
        if len(self._text) < _MOST_TEXT_PIECES:
            self._text.append(content)

    def endElement(self, name: str) -> None:
        text = "".join(self._text).strip()
        path = self._path[1:]
        if path in (["timeZone"], ["daylightSavingObservingTimeZone"]) and text:
            self._set_zone(text)
        elif path[:-1] == ["series", "header"]:
            # There may be several qualifiers.
            earlier = self._header.get(path[-1], "")
            self._header[path[-1]] = f"{earlier} {text}".strip()[:_LONGEST_HEADER_TEXT]
        elif path == ["series"]:
            self._end_series()
        self._path.pop()
        self._text = []

    def _set_zone(self, text: str) -> None:
        try:
            self._zone = zones.zone_of_hours(float(text))
        except ValueError:
            self._zone = zones.zone_of_name(text)
        if self._zone is None:
            self.notices.append(zones.warn_of_unknown_zone(text))

    def _add_event(self, attributes: AttributesImpl) -> None:
        self._event_count += 1
        limits.enforce(self._settings, "max_file_rows", self._event_count, "The file's count of events, so far,")
        written = f"{attributes.get('date', '')}T{attributes.get('time', '00:00:00')}"
        try:
            moment = datetime.fromisoformat(written)
        except ValueError:
            raise InputError(
                "invalid_date",
                f"Line {self._line()}: the event's date and time, {quoted(written)}, are not valid. Write them as"
                ' date="2024-03-01" time="14:00:00".',
            ) from None
        self._events.append(_Event(moment, attributes.get("value", "").strip(), attributes.get("flag"), self._line()))

    def _end_series(self) -> None:
        header = self._header
        number = len(self.blocks) + 1
        limits.enforce(self._settings, "max_fleet_size", number, "The file's count of series, so far,")
        block = Block(
            site=header.get("locationId") or f"series {number}",
            # Early versions of the schema say `parameter`.
            variable=header.get("parameterId") or header.get("parameter") or "value",
            unit=header.get("units", ""),
            details=[header.get(name, "") for name in _DETAILS],
            times=zones.write_times([event.moment for event in self._events], self._zone),
        )
        for event in self._events:
            value = "" if event.value == "NaN" else reading(event.value, header.get("missVal", ""))
            block.values.append(value)
            block.lines.append(event.line)
            if value != "" and event.flag in _UNRELIABLE_FLAGS:
                self.unreliable += 1
        self.blocks.append(block)
        self._header = {}
        self._events = []
