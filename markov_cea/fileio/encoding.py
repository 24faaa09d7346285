"""Reading a user's file as text, whichever program and system saved it."""

import codecs
import re
import stat
import unicodedata
from pathlib import Path

from markov_cea.errors import InputError, Place

MAX_FILE_BYTES = 200_000_000

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# All of these agree with ASCII on digits, signs, quotes and delimiters, so a wrong guess cannot change a number.
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950)]
# Western text has no words made of accented letters alone.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|(?:[\x80-\x9f][\x40-\x7e\xa1-\xff]){2}[\x80-\xff]")
# Nor has it ³, ¹ or ¿ inside a word: those are the bytes of ł, ą and ż.
_CENTRAL_EUROPEAN = re.compile(rb"[a-z][\xb3\xb9\xbe\xbf][a-z]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_bytes(path: Path) -> bytes:
    """Read a regular file of limited size. A pipe or a device is refused, because it might never end."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            problem = "this is a folder; name a file in it"
        elif not stat.S_ISREG(status.st_mode):
            problem = "this is not a regular file; save its content to one"
        elif status.st_size > MAX_FILE_BYTES:
            problem = f"the file has {status.st_size:,} bytes; the limit is {MAX_FILE_BYTES:,}"
        else:
            with path.open("rb") as file:
                return file.read(status.st_size)
    except FileNotFoundError:
        problem = "there is no such file"
    except PermissionError:
        problem = "no permission to read the file; if it is open in another program, close it there"
    except (OSError, ValueError) as error:
        problem = f"the file cannot be read: {getattr(error, 'strerror', error)}"
    raise InputError(problem, Place(str(path)))


def read_text(path: Path) -> str:
    """Read the file's text, with `\\n` for newlines and accents in their composed form."""
    return as_text(read_bytes(path), path)


def as_text(content: bytes, path: Path) -> str:
    """Do as `read_text` does, for content that is already in memory."""
    try:
        text = content.decode(encoding_of(content))
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError("the text is damaged or mixes encodings; save it as UTF-8", Place(str(path), line)) from None
    if "\0" in text or _CONTROL.search(text, 0, 10_000):
        raise InputError("this is not a text file; save it as plain text in UTF-8", Place(str(path)))
    # Ctrl-Z ends files from old Windows programs; two carriage returns come from translating newlines twice.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def encoding_of(content: bytes) -> str:
    """Name the encoding. Decoding with it keeps any byte order mark, as the first character."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    if b"\0" in content:
        return _wide_encoding(content[:4000])
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        lenient = content.decode("utf-8", "replace")
        stray = lenient.count("\ufffd")
        if len(lenient) - len(lenient.encode("ascii", "ignore")) - stray > 2 * stray + 1:
            raise  # Mostly valid UTF-8, which a code page would garble.
        return _code_page(content)
    return "utf-8"


def _wide_encoding(start: bytes) -> str:
    """Recognise UTF-16 or UTF-32 without a byte order mark, by where the zero bytes of digits and punctuation fall."""
    zeros = [start[offset::4].count(0) for offset in range(4)]
    if len(start) == 4 * zeros[3] > 8 * zeros[0] and 2 * zeros[2] > zeros[3]:
        return "utf-32-le"
    if len(start) == 4 * zeros[0] > 8 * zeros[3] and 2 * zeros[1] > zeros[0]:
        return "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if 10 * abs(even - odd) > len(start):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "latin-1"  # Binary: this keeps the zeros, for which the file is then refused.


def _code_page(content: bytes) -> str:
    """Guess the Windows code page of text that is not Unicode."""
    latin = "cp1250" if _CENTRAL_EUROPEAN.search(content) else "cp1252"
    sign = _NOT_WESTERN.search(content)
    if sign is None:
        return latin
    from charset_normalizer import from_bytes  # Slow to import, and rarely needed.

    start = content.rfind(b"\n", 0, sign.start()) + 1
    lines = content[start : start + 100_000].splitlines()
    words = b"\n".join([line for line in lines if not line.isascii()][:200])
    match = from_bytes(words, cp_isolation=_CODE_PAGES, threshold=0.5, preemptive_behaviour=False).best()
    return match.encoding if match and match.encoding != "cp1252" else latin
