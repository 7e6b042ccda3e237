"""From bytes to text."""

import codecs
import re

from charset_normalizer import from_bytes

from brimcast.errors import InputError, Notice
from brimcast_service.intake.grid import unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1254",
    "cp1251",
    "cp1253",
    "cp1257",
    "cp1255",
    "cp1256",
    "cp850",
    "mac_roman",
    "latin-1",
)
# Japanese, Chinese and Korean, with two bytes to a letter.
_WIDE_PAGES = ("cp932", "euc_jp", "gb18030", "big5", "cp949")
_CONTROLS = re.compile("[\0-\x08\x0e-\x19\x1b-\x1f]")
_SAMPLE = 100_000


def decode(content: bytes, encoding: str | None, names: list[str]) -> tuple[str, str, list[Notice]]:
    """The text, its encoding, and a warning where that is a guess. `names` are words that the file should hold."""
    known = (
        encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    )
    notices = []
    try:
        text, encoding = content.decode(known or "utf-8"), known or "utf-8"
        text.encode()
    except LookupError:
        raise InputError(
            "invalid_encoding", f"{encoding!r} is not a known text encoding. Use a name such as utf-8 or cp1252."
        ) from None
    except UnicodeError:
        if known:
            raise unreadable(f"it is not valid {known}, so it may be cut short or need another encoding=") from None
        encoding = _code_page(content, names)
        text = content.decode(encoding, errors="replace")
        notices.append(
            Notice(
                code="encoding_assumed",
                message=(f"The file is not UTF-8 and was read as {encoding}. If names look wrong, set encoding=."),
            )
        )
    # Old systems end a file with Ctrl-Z, or pad it with zeros.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text or _CONTROLS.search(text, 0, _SAMPLE):
        raise unreadable("it is neither text nor a workbook")
    return text, encoding, notices


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0) > len(even) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and not odd.count(0) > len(odd) / 2 else None


def _code_page(content: bytes, names: list[str]) -> str:
    sample = content[:_SAMPLE]
    if accented := [name for name in names if not name.isascii()]:
        for page in _CODE_PAGES + _WIDE_PAGES:
            if all(name in sample.decode(page, errors="replace") for name in accented):
                return page
    if _is_shift_jis(sample):
        return "cp932"
    words = b" ".join(dict.fromkeys(re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", sample)))
    # Among Latin alphabets a guess from a few words is worse than the commonest page.
    if not re.search(rb"[\x80-\xff]{4}", words):
        return "cp1252"
    best = from_bytes(words, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def _is_shift_jis(sample: bytes) -> bool:
    """Its common letters begin with bytes that western pages keep for rare signs, and come several in a row."""
    text = sample.decode("cp932", errors="replace")[:-1]
    return "\ufffd" not in text and bool(re.search(rb"(?:[\x82\x83\x88-\x98][\x40-\xfc]){3}", sample))
