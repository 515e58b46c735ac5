"""From bytes to text, in whatever encoding people save, and one spelling for each name."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from scenarios.findings import Findings
from scenarios.limits import at_most
from sim.errors import InputError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A legacy file does not name its code page. A reading is believed if the words it gives could be words:
# their accents belong to one language, or they are in one script. Statistical detectors need far more text
# than a dozen station names.
WESTERN = "àâäæçéèêëîïôöœùûüÿß áéíñóúüçàèòï áâãàçéêíóôõú àèéìòù åäöæøéü áðéíóúýþæö äöõüšž"
ALPHABETS = {
    "cp1252": WESTERN.split(),
    "cp1250": ["ąćęłńóśźż", "áčďéěíňóřšťúůýžäĺľôŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž"],
    "cp1254": ["çğıöşüâîûİ"],
    "cp1257": ["āčēģīķļņšūž", "ąčęėįšųūž"],
}
SCRIPTS = {"cp1251": "а-яА-ЯёЁєЄіІїЇґҐўЎјљњћђџЈЉЊЋЂЏ", "cp1253": "Ά-ώ"}
SIGNS = "€£¥¢\xa0–—‘’“”„«»°·…×№"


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
        encoding = _guess(data, name)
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


def _guess(data: bytes, name: str) -> str:
    unusual = re.finditer(
        rb"(?<![^\n\r,;\t])[^\n\r,;\t\x80-\xff]*+[\x80-\xff][^\n\r,;\t]*", data[:20_000_000]
    )
    sample = b"\n".join(list(dict.fromkeys(match[0] for match in unusual))[:2000])
    readings = {}
    for encoding in ("cp1252", *SCRIPTS, "gb18030", "cp1250", "cp1254", "cp1257"):
        try:
            text = sample.decode(encoding)
        except UnicodeError:
            continue
        if _plausible(text, encoding):
            readings[encoding] = text
    if "cp1252" in readings:
        return "cp1252"
    if "gb18030" in readings and (len(readings) == 1 or not _capitalised(readings)):
        return "gb18030"
    readings.pop("gb18030", None)
    if len(readings) == 1 or "cp1251" in readings or "cp1250" in readings:
        return next(iter(readings))
    shown = sample.split(b"\n")[0][:40].decode("ascii", "replace")
    raise InputError(
        f"{name}: cannot tell the encoding of text such as '{shown}'. Save the file as UTF-8, or set "
        "files.encoding to its code page, such as cp1252, cp1250, gbk, big5, cp932 or cp949."
    )


def _capitalised(readings: dict[str, str]) -> bool:
    """Whether an alphabetic reading has only words like 'Name', which Chinese bytes all but never give."""
    words = [re.findall(r"[^\W\d_]+", text) for encoding, text in readings.items() if encoding != "gb18030"]
    return any(all(word.istitle() for word in each) for each in words)


def _plausible(text: str, encoding: str) -> bool:
    letters = {c for c in text if not c.isascii() and c not in SIGNS}
    if encoding == "gb18030":
        common = len("".join(letters).encode("gb2312", "ignore")) / 2
        korean = len(letters) > 15 and all(0xB0 <= c.encode(encoding)[0] <= 0xC8 for c in letters)
        return common >= 0.8 * len(letters) and not korean
    if encoding in SCRIPTS:
        script = SCRIPTS[encoding]
        mixed = re.search(f"[a-z][{script}]|[{script}][a-z]", text)
        words = re.findall(f"[{script}]+", text)
        cased = all(word.isupper() or word[1:] == word[1:].lower() for word in words)
        return bool(words) and cased and not mixed and bool(re.fullmatch(f"[{script}]*", "".join(letters)))
    if re.search(r"(?<![A-Za-z\x80-\U0010ffff])[^\x00-\x7f]{2,}(?![A-Za-z\x80-\U0010ffff])", text):
        return False  # a whole word without a plain letter
    if re.search(r"[A-Za-z][£¥¢][a-z]|[£¥¢][^\d\s\x00-\x40]", text):
        return False  # a currency sign inside a word
    languages = [set(alphabet + alphabet.upper()) for alphabet in ALPHABETS[encoding]]
    words = [set(word) & letters for word in text.split()]
    if encoding == "cp1252":  # lines cross borders, so each word may have its own language
        odd = re.search(r"[ìòù][a-z]|[^aeiou\W]ø[íe]|ø[íá]|\bÈe|eò\b|[a-z]ý", text)  # Czech read as Western
        return not odd and all(any(word <= language for language in languages) for word in words)
    return all(any(word <= language for language in languages) for word in words)


def tidy(text: str) -> str:
    """`text` without stray spaces, control and invisible characters, and with composed accents."""
    if not (text.isascii() and text.isprintable()):
        text = re.sub("[\u200b\u200e\u200f\u2060\ufeff\xad]", "", unicodedata.normalize("NFC", text))
        text = re.sub("[\x00-\x1f\x7f-\x9f]", " ", text)
    return " ".join(text.split())


class Spellings:
    """Gives each name the spelling in which it was first seen, whatever its letter case and spacing."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self._first: dict[str, str] = {}
        for name in known:
            self(name)

    def __call__(self, name: str) -> str:
        name = tidy(name)
        return self._first.setdefault(name.casefold(), name)
