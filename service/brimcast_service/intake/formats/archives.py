"""gzip and zip: unpacking the one file that they hold."""

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from brimcast.errors import InputError, Notice, some_of
from brimcast_service import limits
from brimcast_service.intake.grid import SheetError, unreadable
from brimcast_service.settings import Settings

_GZIP_SIGNATURE = b"\x1f\x8b"
# The second begins a zip with no files.
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_ENTRY_SIGNATURE = b"PK\x01\x02"
_MOST_ZIP_ENTRIES = 100_000
_MOST_NESTING = 3
_CHUNK_BYTES = 2**20
_FILES_LISTED = 20
_LONGEST_NAME_SHOWN = 200
_HAS_PASSWORD = 0x1
# What macOS and Windows add to a folder.
_SYSTEM_FILE = re.compile(r"(^|/)(__MACOSX/|\._|\.DS_Store$|Thumbs\.db$|desktop\.ini$)")
# What publishers put beside their data.
_DOCUMENT = re.compile(
    r"(^|/)(read_?me|licen[cs]e|copyright|disclaimer|leia-?me|l[eé]eme|liesmich|lisez-?moi)[^/]*$"
    r"|\.(pdf|md|html?|docx?|rtf|png|jpe?g|gif|svg|xsd)$",
    re.IGNORECASE,
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OSError, OverflowError)


@dataclass
class Unpacked:
    """A file, once every archive around it is opened."""

    content: bytes
    # The part of the option `sheet` that no zip has used.
    sheet: str | None
    # xlsx or ods, which are zips that stay packed.
    workbook_format: str | None = None
    # The bytes that all the archives unpack to, together.
    size: int = 0
    notices: list[Notice] = field(default_factory=list)


def unpack(content: bytes, sheet: str | None, settings: Settings) -> Unpacked:
    """The file inside any archives, within the limit on unpacked size. A file that is no archive stays as it is."""
    file = Unpacked(content, sheet)
    depth = 0
    while file.workbook_format is None and file.content.startswith((_GZIP_SIGNATURE, *_ZIP_SIGNATURES)):
        if depth > _MOST_NESTING:
            raise unreadable("it has too many archives inside one another, so unpack it first")
        depth += 1
        try:
            if file.content.startswith(_GZIP_SIGNATURE):
                _open_gzip(file, settings)
            else:
                _open_zip(file, settings)
        except InputError:
            raise
        except _DAMAGE:
            raise unreadable("it begins like an archive or a workbook but is damaged or cut short") from None
    return file


def _count(file: Unpacked, size: int, settings: Settings) -> None:
    file.size += size
    limits.enforce(settings, "max_unpacked_bytes", file.size, "The file's unpacked size in bytes, so far,")


def _open_gzip(file: Unpacked, settings: Settings) -> None:
    # The size that a gzip declares cannot be trusted, so it is counted as it comes.
    chunks = []
    with gzip.open(io.BytesIO(file.content)) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            _count(file, len(chunk), settings)
            chunks.append(chunk)
    file.content = b"".join(chunks)


def _open_zip(file: Unpacked, settings: Settings) -> None:
    if file.content.count(_ZIP_ENTRY_SIGNATURE) > _MOST_ZIP_ENTRIES:
        raise unreadable(f"it is a zip of more than {_MOST_ZIP_ENTRIES:,} files, so unpack it first")
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        file.workbook_format = _workbook_format(archive.namelist())
        if file.workbook_format:
            _count(file, sum(part.file_size for part in archive.infolist()), settings)
            return
        member = _choose_member(file, archive.infolist())
        if member.flag_bits & _HAS_PASSWORD:
            raise unreadable("the zip has a password, so unpack it first")
        # With other methods zipfile unpacks a whole block at once, however large it turns out.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise unreadable("the zip is packed by a method other than Deflate, so unpack it first")
        _count(file, member.file_size, settings)
        with archive.open(member) as stream:
            # Asking for a size stops a member that is larger than it declares.
            file.content = stream.read(member.file_size + 1)


def _workbook_format(names: list[str]) -> str | None:
    if "content.xml" in names:
        return "ods"
    if any(name.startswith("xl/") for name in names):
        return "xlsx"
    return None


def _choose_member(file: Unpacked, entries: list[zipfile.ZipInfo]) -> zipfile.ZipInfo:
    """The member that `sheet` names, or else the only one that could be a table."""
    members = [entry for entry in entries if entry.file_size > 0 and not _SYSTEM_FILE.search(entry.filename)]
    if not members:
        raise InputError("no_data", "The zip holds no file with anything in it. Send one that holds a table.")
    if file.sheet:
        named = _named_members(members, file.sheet)
        if len(named) == 1:
            member, file.sheet = named[0]
            return member

    tables = [member for member in members if not _DOCUMENT.search(member.filename)]
    if not tables:
        tables = members
    if len(tables) > 1:
        problem = f"no single file {file.sheet!r}, but these" if file.sheet else "several files"
        raise SheetError(f"The zip holds {problem}: {_list_names(tables)}", [table.filename for table in tables])
    others = [member for member in members if member is not tables[0]]
    if others:
        message = (
            f"{_list_names(tables)} was read from the zip, and not {_list_names(others)}. To read another, set"
            " sheet=NAME."
        )
        file.notices.append(Notice(code="sheet_chosen", message=message))
    return tables[0]


def _named_members(members: list[zipfile.ZipInfo], sheet: str) -> list[tuple[zipfile.ZipInfo, str | None]]:
    """The members that `sheet` names by path, or else by name, each with the rest: "2024" of "dams.xlsx/2024"."""
    by_path: list[tuple[zipfile.ZipInfo, str | None]] = []
    by_name: list[tuple[zipfile.ZipInfo, str | None]] = []
    for member in members:
        for name, found in ((member.filename, by_path), (PurePosixPath(member.filename).name, by_name)):
            if sheet == name:
                found.append((member, None))
            elif sheet.startswith(f"{name}/"):
                found.append((member, sheet.removeprefix(f"{name}/")))
    return by_path if by_path else by_name


def _list_names(members: list[zipfile.ZipInfo]) -> str:
    return some_of([repr(member.filename[-_LONGEST_NAME_SHOWN:]) for member in members], _FILES_LISTED)
