"""Telling the code page of a legacy file, which does not name it.

A reading is believed if the words it gives could be words: their accents belong to one language, or they are in
one script. Statistical detectors such as charset-normalizer need far more text than a dozen station names.
"""

import re
from contextlib import suppress

from railyield.sim.errors import InputError

WESTERN = "àâäæçéèêëîïôöœùûüÿß áéíñóúüçàèòï áâãàçéêíóôõú àèéìòù åäöæøéü áðéíóúýþæö äöõüšž"
ALPHABETS = {
    "cp1252": WESTERN.split(),
    "cp1250": ["ąćęłńóśźż", "áčďéěíňóřšťúůýžäĺľôŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž"],
    "cp1254": ["çğıöşüâîûİ"],
    "cp1257": ["āčēģīķļņšūž", "ąčęėįšųūž"],
}
# Runs of letters that a code page's languages do not write, and that another's give when read in it.
UNHEARD = {
    "cp1252": r"[ìù][a-z]|ò[aeiouy]|[eou]ò\b|[bdhkptz]ø[ei][^\W\dn]|"
    r"ç[^aouáéêõãâ\W]|[^aeiou\W]ë|ø[íá]|è[aeiouyíá]|\bè[a-z]|[a-z]ý|ý[a-z]|iæ\b|æ[ai]\b",
    "cp1250": r"[fgjlnr]ř|[^aeiouyáéěíóúůý\W]ř[^aeiouyáéěí\W]|ń[aeiou]|ŕ\b|\bĺ|[aeiourls]ĺ",
}
SCRIPTS = {"cp1251": "а-яА-ЯёЁєЄіІїЇґҐўЎјљњћђџЈЉЊЋЂЏ", "cp1253": "Ά-ώ"}
SIGNS = "€£¥¢\xa0–—‘’“”„«»°·…×№"
# The two-byte codes of each language's everyday characters. GBK is tried before these.
EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x98].",  # kana, and the first level of kanji
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",  # the Hangul of KS X 1001
    "cp950": rb"[\xa1\xa4-\xc6].",  # the frequent hanzi of Big5
}


def guess_code_page(data: bytes, name: str) -> str:
    """Raises InputError if no reading, or more than one, makes sense of the cells that are not ASCII."""
    unusual = re.finditer(
        rb"(?<![^\n\r,;\t])[^\n\r,;\t\x80-\xff]*+[\x80-\xff][^\n\r,;\t]*", data[:20_000_000]
    )
    sample = b"\n".join(list(dict.fromkeys(match[0] for match in unusual))[:2000])
    readings = _readings(sample, ("cp1252", *SCRIPTS, "gb18030", "cp1250", "cp1254", "cp1257"))
    if "cp1252" in readings and not _turkish(readings):
        return "cp1252"
    if "gb18030" in readings and (len(readings) == 1 or not _capitalised(readings)):
        letters = {c for c in readings["gb18030"] if not c.isascii()}
        if len(letters) > 4 and _could_be_hangul(letters) and _usual_syllables(letters):
            raise _unsure(sample, name)
        return "gb18030"
    readings.pop("gb18030", None)
    readings = readings or _readings(sample, ("cp932", "cp949")) or _readings(sample, ("cp950",))
    if _turkish(readings):
        return "cp1254"
    if len(readings) == 1 or "cp1251" in readings or "cp1250" in readings:
        return next(iter(readings))
    if not readings and _mixed_western(sample.decode("cp1252", "replace")):
        return "cp1252"
    raise _unsure(sample, name)


def _mixed_western(text: str) -> bool:
    """Whether all the accents are ordinary Western ones, though no one language has them all."""
    return not re.search(r"[^\x00-\x7fàáâäçéêëíîïñóôöúûüß]|(?<![A-Za-z])[^\x00-\x7f]{2}", text.lower())


def _unsure(sample: bytes, name: str) -> InputError:
    shown = sample.split(b"\n")[0][:40].decode("ascii", "replace")
    return InputError(
        f"{name}: cannot tell the encoding of text such as '{shown}'. Save the file as UTF-8, or set "
        "files.encoding to its code page, such as cp1252, cp1250, gbk, big5, cp932 or cp949."
    )


def _turkish(readings: dict[str, str]) -> bool:
    """Whether the letters are of Turkish. As Western they would be Icelandic, and Iceland has no railway."""
    return bool(re.search("ğ|İ|ı[^ ]*[ışç]|ş[^ ]*[ıüö]", readings.get("cp1254", ""))) and not re.search(
        "[ăâáíě]", readings.get("cp1250", "")
    )


def _readings(sample: bytes, encodings: tuple[str, ...]) -> dict[str, str]:
    readings = {}
    for encoding in encodings:
        with suppress(UnicodeError):
            if _plausible(text := sample.decode(encoding), encoding):
                readings[encoding] = text
    return readings


def _could_be_hangul(letters: set[str]) -> bool:
    """Hangul has the codes of the first three fifths of common hanzi, so a few letters could be either."""
    return all(0xB0 <= c.encode("gb18030")[0] <= 0xC8 for c in letters)


def _usual_syllables(letters: set[str]) -> bool:
    """Whether, read as Hangul, all end in a vowel or in one of the six consonants that end names' syllables."""
    syllables = "".join(letters).encode("gb18030").decode("cp949", "replace")
    return all((ord(syllable) - 0xAC00) % 28 in (0, 1, 4, 8, 16, 17, 21) for syllable in syllables)


def _capitalised(readings: dict[str, str]) -> bool:
    """Whether an alphabetic reading has only words like 'Name', which Chinese bytes all but never give."""
    by_reading = [
        re.findall(r"[^\W\d_]+", text) for encoding, text in readings.items() if encoding != "gb18030"
    ]
    return any(all(word.istitle() for word in words) for words in by_reading)


def _plausible(text: str, encoding: str) -> bool:
    letters = {c for c in text if not c.isascii() and c not in SIGNS}
    if encoding == "gb18030":
        common = len("".join(letters).encode("gb2312", "ignore")) / 2
        return common >= 0.8 * len(letters) and not (len(letters) > 8 and _could_be_hangul(letters))
    if encoding in EVERYDAY:
        everyday = sum(bool(re.fullmatch(EVERYDAY[encoding], c.encode(encoding))) for c in letters)
        return everyday >= 0.8 * len(letters) > 1 and not re.search(
            r"[a-z][^\x00-\x7f]|[^\x00-\x7f][a-z]", text
        )
    if encoding in SCRIPTS:
        script = SCRIPTS[encoding]
        mixed = re.search(f"[a-z][{script}]|[{script}][a-z]", text)
        words = re.findall(f"[{script}]+", text)
        cased = all(word.isupper() or word[1:] == word[1:].lower() for word in words)
        return bool(words) and cased and not mixed and bool(re.fullmatch(f"[{script}]*", "".join(letters)))
    return _in_latin_letters(text, letters, encoding)


def _in_latin_letters(text: str, letters: set[str], encoding: str) -> bool:
    if re.search(r"(?<![A-Za-z\x80-\U0010ffff])[^\x00-\x7f]{2,}(?![A-Za-z\x80-\U0010ffff])", text):
        return False  # a whole word without a plain letter
    if re.search(r"[A-Za-z][£¥¢][a-z]|[£¥¢][^\d\s\x00-\x40]", text):
        return False  # a currency sign inside a word
    if encoding == "cp1252" and re.search("õ(?!e)", text) and re.search("[áéíóú]|gyõr", text.lower()):
        return False  # Hungarian, since Estonian has no such accents
    if encoding in UNHEARD and re.search(UNHEARD[encoding], text.lower()):
        return False
    # Lines cross borders, so each word may have its own language.
    languages = [set(alphabet + alphabet.upper()) for alphabet in ALPHABETS[encoding]]
    return all(any(set(word) & letters <= language for language in languages) for word in text.split())
