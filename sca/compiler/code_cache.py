"""Compiled code on disk. Files are written whole or not at all, so processes can share the folder."""

import hashlib
import logging
import os
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path

# A file holds the SHA-256 checksum of its code, and then the code.
_CHECKSUM_BYTES = 32
_WRITABLE_BY_OTHERS = 0o022


def fetch(key: str) -> bytes | None:
    """The code stored under a key. None if there is no copy, or only a damaged one."""
    for folder in _folders():
        try:
            stored = (folder / f"{key}.code").read_bytes()
        except OSError:
            continue
        checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(code).digest() == checksum:
            return code
    return None


def _folders() -> Iterator[Path]:
    """The folders to try, in order."""
    yield _usual_folder()
    if hasattr(os, "getuid"):
        # For accounts with no writable home. Code is loaded from here, so nobody else may be able to write to it.
        spare = Path(tempfile.gettempdir()) / f"sca-{os.getuid()}"
        if not os.path.lexists(spare) or _is_private(spare):
            yield spare


def _usual_folder() -> Path:
    if os.environ.get("SCA_CACHE"):
        return Path(os.environ["SCA_CACHE"])
    for variable in ("LOCALAPPDATA", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            return Path(os.environ[variable]) / "sca"
    return Path(os.path.expanduser("~/.cache")) / "sca"


def _is_private(folder: Path) -> bool:
    status = folder.lstat()
    return status.st_uid == os.getuid() and not status.st_mode & _WRITABLE_BY_OTHERS


def store(key: str, code: bytes) -> None:
    """Keep code in the first folder that can be written to, or warn that there is none."""
    for folder in _folders():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            _write_whole(folder / f"{key}.code", hashlib.sha256(code).digest() + code)
            return
        except OSError:
            continue
    logging.getLogger("sca").warning(
        "The compiled code could not be kept, so each run will compile. Set SCA_CACHE to a writable folder."
    )


def _write_whole(path: Path, content: bytes) -> None:
    # On Windows, `tempfile` takes a refusal to write for a clash of names, and tries other names almost without end.
    partial = path.with_suffix(f".{secrets.token_hex(8)}.partial")
    try:
        partial.touch(mode=0o600, exist_ok=False)
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
