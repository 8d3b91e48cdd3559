"""From a file's bytes to text, whatever saved it."""

import codecs
from pathlib import Path

from planner.errors import InputError
from planner.tables.code_pages import Guess, guess_code_page
from planner.tables.confinement import refuse_reading_outside
from planner.tables.files_read import note_bytes, unreadable

MAX_FILE_BYTES = 2 * 1024**3

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# A byte that is not UTF-8, in a file that otherwise is, was typed in a Western editor.
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def read_bytes(path: Path) -> bytes:
    refuse_reading_outside(path)
    try:
        if not path.is_file():
            raise InputError(f"{path}: no such file. Check its name and folder.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path.name}: the file is over the limit of 2 GB. Use a smaller one.")
        data = path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None
    note_bytes(path, data)
    return data


def decode(data: bytes, label: str, stated: str | None = None) -> tuple[str, tuple[str, ...]]:
    """The text with `\\n` line ends, and a note if the code page had to be guessed.

    `stated` is the encoding of a file that neither marks its own nor is valid UTF-8.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{label}: is not valid {encoding.upper()}. Save it again as UTF-8.") from None
        text, notes = _from_code_page(data, label, stated)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{label}: is not a text file. Save it as UTF-8 text.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), notes


def _from_code_page(data: bytes, label: str, stated: str | None) -> tuple[str, tuple[str, ...]]:
    if stated:
        try:
            return data.decode(stated), ()
        except UnicodeError:
            raise InputError(
                f"{label}: is not valid {stated}. Correct the study's encoding, or save the file as UTF-8."
            ) from None
    guess, rival, word = _code_page(data)
    if guess == "utf-8":
        text = data.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    else:
        text = data.decode(guess, errors="replace")
    doubt = ""
    if rival:
        read, other = (word.decode(page, errors="replace")[:30] for page in (guess, rival))
        doubt = f" Its code page cannot be told from so little text: '{read}' would be '{other}' in {rival}."
    return text, (
        f"{label} is not valid UTF-8 and was read as {guess}.{doubt} If names look wrong, save it as UTF-8, "
        "or give a table's code page as `encoding` at the top of the study.",
    )


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) * 4 <= min(len(data), 2000):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _code_page(data: bytes) -> Guess:
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
    as_utf8 = sample.decode(errors="replace")
    if sum(not letter.isascii() for letter in as_utf8) > 3 * as_utf8.count("\ufffd"):
        return Guess("utf-8")  # with a few stray bytes
    return guess_code_page(sample)
