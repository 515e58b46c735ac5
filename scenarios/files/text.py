"""From bytes to text, in whatever encoding people save, and one spelling for each name."""

import codecs
import re
import string
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from railyield.scenarios.files.code_pages import guess_code_page
from railyield.scenarios.findings import Findings
from railyield.scenarios.limits import at_most
from railyield.sim.errors import InputError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FULL_WIDTH = {ord(c) + 0xFEE0: c for c in string.ascii_letters + string.digits}


ERROR = re.compile(
    r"#(REF|VALUE|DIV/0|NAME|NUM|NULL|SPILL|CALC|ERROR|BEZUG|WERT|ZAHL|VALEUR|NOM|NOMBRE|¡\w+|¿\w+)[!?]|#N/?[AVD]|#{5,}|Err:5\d\d"
)


class Uncomputed(str):
    """A workbook's formula that was saved without its value. The text names its cell."""


class PerCent(str):
    """A workbook's number as its cell shows it, such as `80%` or `+10%`, always with a decimal point."""

    @classmethod
    def of(cls, fraction: float, signed: bool) -> "PerCent":
        return cls(f"{100 * fraction:+.12g}%" if signed else f"{100 * fraction:.12g}%")


def fault_in(cell: object) -> str:
    """Why a cell holds no value though it is not blank; empty if nothing is wrong."""
    if isinstance(cell, Uncomputed):
        return f"{cell} has no saved value. Open the workbook in a spreadsheet program and save it again."
    if isinstance(cell, str) and ERROR.fullmatch(cell.strip()):
        return f"{cell.strip()} is a spreadsheet's error, not a value. Correct the cell."
    return ""


def read_bytes(path: Path, limit: int) -> bytes:
    """The contents of a file. Raises InputError if it is missing, unreadable or larger than `limit`."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: expected a file{', not a folder' if path.is_dir() else ''}.")
        at_most(path.stat().st_size, limit, "bytes", path)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    except ValueError as error:
        raise error if isinstance(error, InputError) else InputError(f"{path!r}: not a file name.") from None


def find_encoding(data: bytes, name: str, stated: str | None, findings: Findings) -> str:
    """The encoding of `data`: by its byte-order mark, as `stated`, or else the one that makes sense of it."""
    encoding = next((encoding for mark, encoding in MARKS if data.startswith(mark)), None)
    head = data[:4096]
    if not encoding and head.count(0) > len(head) / 10:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not encoding and b"\0" in head:
        raise InputError(f"{name}: this is not a text file. Save it as CSV or .xlsx.")
    if not encoding and _fault(data, "utf-8") is None:
        return "utf-8"
    if not (encoding := encoding or stated):
        encoding = guess_code_page(data, name)
        findings.note(f"{name} was read as {encoding}. If names look wrong, set files.encoding.")
    if (offset := _fault(data, encoding)) is not None:
        line = data.count(b"\n", 0, offset) + 1
        raise InputError(f"{name}, row {line}: not valid {encoding}. Save as UTF-8, or set files.encoding.")
    return encoding


def _fault(data: bytes, encoding: str) -> int | None:
    """About where `data` stops being valid in `encoding`, if it does."""
    decoder, step = codecs.getincrementaldecoder(encoding)(), 1 << 20
    for start in range(0, len(data), step):
        try:
            decoder.decode(data[start : start + step], final=start + step >= len(data))
        except UnicodeError as error:
            return start + getattr(error, "start", 0)
    return None


def tidy(text: str) -> str:
    """`text` without stray spaces, control and invisible characters, with composed accents and narrow letters."""
    if not (text.isascii() and text.isprintable()):
        text = re.sub("[\u200b\u200e\u200f\u2060\ufeff\xad]", "", unicodedata.normalize("NFC", text))
        text = re.sub("[\x00-\x1f\x7f-\x9f]", " ", text).translate(FULL_WIDTH)
    return " ".join(text.split())


class Spellings:
    """Gives each name the spelling in which it was first seen, whatever its letter case, spacing and dashes."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self._first: dict[str, str] = {}
        for name in known:
            self(name)

    def __call__(self, name: str) -> str:
        name = tidy(name)
        return self._first.setdefault(name.casefold().replace("–", "-"), name)
