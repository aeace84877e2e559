"""Text files in whatever encoding they were saved."""

import codecs
import io
import logging
import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from gridfold._base.errors import GridfoldError
from gridfold._base.files import StrPath

# The marks of UTF-32 come first, since one of them starts with a mark of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"\A(?:[^\n]*\n)?#[ *-]*(?:en)?coding[:=] *([-\w.]+)")
_STRAY = "[\udc80-\udcff]"
_WESTERN = "cp1252"
_MIXED = "a mix of UTF-8 and cp1252"


class Decoded(NamedTuple):
    """Text whose lines end in a line feed, and the code page if that had to be guessed."""

    text: str
    guess: str | None


def read_text(path: StrPath, encoding: str | None = None) -> str:
    """The text of a config file. Outside comments, a guessed code page is reported or refused."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise GridfoldError(f"{path}: cannot be read: {error.strerror}.") from None
    remedy = "Save it as UTF-8, or name its encoding in a first line such as `# encoding: cp1250`."
    text, guess = decode(content, str(path), encoding, remedy)
    for number, line in enumerate(text.split("\n") if guess else (), 1):
        if not re.split(r"(?:^|\s)#", line)[0].isascii():
            doubt = f"{path}, line {number}: the file is not UTF-8"
            if guess not in (_WESTERN, _MIXED):
                raise GridfoldError(f"{doubt}, and its code page cannot be told. {remedy}")
            logging.getLogger("gridfold").warning(
                f"{doubt}, and was read as {guess}: {line.strip()!r}. Is that wrong? {remedy}"
            )
            break
    return text


def decode(content: bytes, name: str, encoding: str | None, remedy: str) -> Decoded:
    """Decode by byte-order mark, else by `encoding`, else by what the bytes declare or suggest.

    `remedy` is the sentence that tells the user how to settle the encoding.
    """
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    declared = _DECLARED.match(content[:1000])
    codec = marked or encoding or (declared and declared[1].decode()) or _wide_codec(content)
    guess = None
    try:
        text = content.decode(codec or "utf-8")
    except LookupError:
        raise GridfoldError(f"{name}: {codec!r} is not a known encoding. {remedy}") from None
    except UnicodeError as error:
        if codec:
            start = getattr(error, "start", 0)
            line = content.count(b"\n", 0, start) + 1
            raise GridfoldError(
                f"{name}, line {line}: the byte 0x{content[start]:02X} is not "
                f"{codec} text. {remedy}"
            ) from None
        guess = _code_page(content)
        if guess == _MIXED:
            text = re.sub(_STRAY, _western_letter, content.decode(errors="surrogateescape"))
        else:
            text = content.decode(guess, errors="replace")
    if "\0" in text:
        raise GridfoldError(f"{name}: this is not a text file, or its encoding is rare. {remedy}")
    # Files that were joined end to end keep their marks in the middle.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    return Decoded(text, guess)


def _wide_codec(content: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, known by where the zero bytes of plain letters fall."""
    head = content[:4000]
    zeros = "".join("0" if head[i::4].count(0) > len(head) / 8 else "x" for i in range(4))
    return {
        "x0x0": "utf-16-le",
        "0x0x": "utf-16-be",
        "x000": "utf-32-le",
        "000x": "utf-32-be",
    }.get(zeros)


def _western_letter(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode(_WESTERN, errors="replace")


def _code_page(content: bytes) -> str:
    """The likeliest legacy code page, judged by the lines that are not ASCII."""
    sample = b"".join(islice((line for line in io.BytesIO(content) if not line.isascii()), 200))
    lenient = sample.decode(errors="surrogateescape")
    strays = len(re.findall(_STRAY, lenient))
    if sum(not letter.isascii() for letter in lenient) >= 2 * strays:
        return _MIXED
    # A few accents among plain letters are too little for statistics. Western Windows is the
    # likeliest source of those, whereas other scripts give runs of such bytes.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", sample):
        return _WESTERN
    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    return best.encoding if best and not best.encoding.startswith("utf") else "latin-1"
