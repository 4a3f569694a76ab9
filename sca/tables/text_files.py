"""From a file on disk to text, whatever program saved it."""

import codecs
import os
import re
import stat
import unicodedata
from pathlib import Path

from sca.tables.errors import InputError
from sca.tables.names import did_you_mean

MAX_FILE_BYTES = 100_000_000
PathLike = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DOS_END_OF_FILE = "\x1a"
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
# No Western word has five accented letters in a row, but Cyrillic or Chinese read as Windows-1252 does.
_OTHER_CODE_PAGE = re.compile(r"[^\x00-\x7f\xa0–—…·•]{5}|[^\x00-\x7f\xa0–—…·•]{4} [^\x00-\x7f]{2}")


def read_bytes(path: PathLike) -> bytes:
    """The content of an ordinary file within the size limit."""
    path = Path(path)
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder. Name a file inside it.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is not an ordinary file. Save the data in a file and name that.")
        if status.st_size > MAX_FILE_BYTES:
            raise InputError(
                f"{path}: the file is {status.st_size / 1e6:,.0f} MB, over the limit of {MAX_FILE_BYTES / 1e6:.0f} MB."
                " Keep only the rows and columns that the analysis needs."
            )
        return path.read_bytes()
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: there is no such file.{_nearest_file(path)}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: the file cannot be read ({cause}). Check its permissions, and close it in other programs."
        ) from None


def _nearest_file(path: Path) -> str:
    try:
        return did_you_mean(path.name, sorted(name for name in os.listdir(path.parent) if not name.startswith(".")))
    except OSError:
        return f" The folder {path.parent} cannot be found either."


def read_text(path: PathLike) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending turned into a newline."""
    return decode(read_bytes(path), Path(path).name)


def decode(data: bytes, source: str) -> str:
    """The text that these bytes hold. Bytes that are not text, or whose encoding is in doubt, are refused."""
    encoding = _evident_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_utf8_or_windows(data, source)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{source}: this is not readable text (byte {error.start + 1} fits no encoding that is read here)."
            " Save it as plain text in UTF-8."
        ) from None
    text = text.replace("\ufeff", "")
    body, _, tail = text.partition(_DOS_END_OF_FILE)
    if not tail.strip(_DOS_END_OF_FILE + "\r\n\t "):
        text = body
    control = _CONTROL.search(text)
    if control:
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{source}, line {line}: there is a control character (code {ord(control[0])}), so the file is binary or"
            " damaged. Save it as plain text (CSV for a table) in UTF-8."
        )
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def _decode_utf8_or_windows(data: bytes, source: str) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        # Reading a mostly UTF-8 file as Windows-1252 would garble its other letters without a word.
        ascii_bytes = len(data.decode("ascii", "ignore"))
        utf8_letter_bytes = len(data.decode("utf-8", "ignore").encode()) - ascii_bytes
        invalid_bytes = len(data) - ascii_bytes - utf8_letter_bytes
        if utf8_letter_bytes > invalid_bytes and b"\0" not in data:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{source}, line {line}: the file mixes UTF-8 with another encoding. Retype the line; save as UTF-8."
            ) from None
    text = data.decode("cp1252")
    foreign = _OTHER_CODE_PAGE.search(text)
    if foreign and not _CONTROL.search(text):
        line = text.count("\n", 0, foreign.start()) + 1
        raise InputError(f"{source}, line {line}: the text is in neither UTF-8 nor Windows-1252. Save it as UTF-8.")
    return text


def _evident_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark states or, for UTF-16 and UTF-32, that the zero bytes give away."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" not in data[:4]:
        return None
    # In these encodings, digits and delimiters leave zeros at fixed places in each group of four bytes.
    sample = data[:4096].rstrip(b"\0") + b"\0\0\0"
    bytes_by_place = [sample[place::4] for place in range(4)]
    mostly_zero = tuple(2 * values.count(0) > len(values) for values in bytes_by_place)
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return patterns.get(mostly_zero)
