"""Writing one file whole or not at all."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from sca.tables.errors import InputError
from sca.tables.text_files import PathLike


def encode(content: str | bytes) -> bytes:
    """The content in UTF-8. A character that it cannot hold, as from an undecodable file name, is escaped."""
    return content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content


def write_file(path: PathLike, content: str | bytes) -> None:
    """Write the whole file or leave what was there, making its folder if need be."""
    path = Path(os.path.realpath(path))
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is a folder or a device, not a file. Give the name of a file.")
    draft = path.with_name(f".sca-{secrets.token_hex(6)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(encode(content))
        os.replace(draft, path)
    except OSError as error:
        raise InputError(
            f"{path}: the file cannot be written ({error.strerror}). Close it in other programs, or write elsewhere."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
