"""From bytes to text."""

import codecs
import re

from charset_normalizer import from_bytes

from brimcast.errors import InputError, Notice
from brimcast_service.intake.grid import describe_character, unreadable

_BYTE_ORDER_MARKS = (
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
_CONTROL_CHARACTER = re.compile("[\0-\x08\x0e-\x19\x1b-\x1f]")
_NON_ASCII_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
# An accented word in a Latin alphabet seldom has four such bytes in a row.
_NON_LATIN_LETTERS = re.compile(rb"[\x80-\xff]{4}")
# Common letters of Shift JIS begin with bytes that western pages keep for rare signs, and come several in a row.
_SHIFT_JIS_LETTERS = re.compile(rb"(?:[\x82\x83\x88-\x98][\x40-\xfc]){3}")
_SAMPLE_LENGTH = 100_000
_UTF16_SAMPLE_BYTES = 400
# In binary files about a tenth of the bytes are control characters. Text may have a few strays, or this share.
_FEW_CONTROL_CHARACTERS = 2
_MOST_CONTROL_SHARE = 0.03
_XML_CODE_PAGE = re.compile(
    rb"""<\?xml[^>]{0,100}encoding=["'](windows-125[0-8]|iso-8859-(?:1[013-6]|[1-9]))["']""", re.IGNORECASE
)


def decode(content: bytes, encoding: str | None, names: list[str]) -> tuple[str, str, list[Notice]]:
    """The text, its encoding, and a warning where that is a guess. `names` are words that the file should hold."""
    known = encoding
    if known is None:
        known = evident_encoding(content) or _declared_in_xml(content)
    used = "utf-8" if known is None else known
    notices = []
    try:
        text = content.decode(used)
        # Some codecs let lone surrogates through. This raises on them.
        text.encode()
    except LookupError:
        raise InputError(
            "invalid_encoding", f"{encoding!r} is not a known text encoding. Use a name such as utf-8 or cp1252."
        ) from None
    except UnicodeError:
        if known:
            raise unreadable(f"it is not valid {known}, so it may be cut short or need another encoding=") from None
        used = _guess_code_page(content, names)
        text = content.decode(used, errors="replace")
        message = f"The file is not UTF-8 and was read as {used}. If names look wrong, set encoding=."
        notices.append(Notice(code="encoding_assumed", message=message))
    # Old systems end a file with Ctrl-Z, or pad it with zeros.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    _refuse_control_characters(text)
    return text, used, notices


def _refuse_control_characters(text: str) -> None:
    """Raise for a binary file, and name the line of a stray control character in text."""
    sample = text[:_SAMPLE_LENGTH]
    found = _CONTROL_CHARACTER.findall(sample)
    if len(found) > max(_FEW_CONTROL_CHARACTERS, _MOST_CONTROL_SHARE * len(sample)):
        raise unreadable("it is neither text nor a binary file of a known format")
    character = found[0] if found else "\0"
    position = text.find(character)
    if position >= 0:
        line_ends = text.count("\n", 0, position) or text.count("\r", 0, position)
        raise InputError(
            "unreadable_file",
            f"Line {line_ends + 1} has {describe_character(character)}. Remove it, or export the file again.",
        )


def _declared_in_xml(content: bytes) -> str | None:
    declared = _XML_CODE_PAGE.match(content)
    return declared[1].decode().lower() if declared else None


def evident_encoding(content: bytes) -> str | None:
    """The encoding that a byte order mark names, or UTF-16 if every other byte is zero."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    zeros_at_even = _is_mostly_zeros(content[0:_UTF16_SAMPLE_BYTES:2])
    zeros_at_odd = _is_mostly_zeros(content[1:_UTF16_SAMPLE_BYTES:2])
    if zeros_at_odd and not zeros_at_even:
        return "utf-16-le"
    if zeros_at_even and not zeros_at_odd:
        return "utf-16-be"
    return None


def _is_mostly_zeros(sample: bytes) -> bool:
    return sample.count(0) > len(sample) / 2


def _guess_code_page(content: bytes, names: list[str]) -> str:
    """The likeliest encoding of text that is not UTF-8. One that spells all of `names` comes first."""
    sample = content[:_SAMPLE_LENGTH]
    accented = [name for name in names if not name.isascii()]
    if accented:
        for page in _CODE_PAGES + _WIDE_PAGES:
            text = sample.decode(page, errors="replace")
            if all(name in text for name in accented):
                return page
    if _is_shift_jis(sample):
        return "cp932"
    words = b" ".join(dict.fromkeys(_NON_ASCII_WORD.findall(sample)))
    # Among Latin alphabets a guess from a few words is worse than the commonest page.
    if not _NON_LATIN_LETTERS.search(words):
        return "cp1252"
    best = from_bytes(words, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def _is_shift_jis(sample: bytes) -> bool:
    # The end of the sample may cut the last letter in two.
    text = sample.decode("cp932", errors="replace")[:-1]
    return "\ufffd" not in text and bool(_SHIFT_JIS_LETTERS.search(sample))
