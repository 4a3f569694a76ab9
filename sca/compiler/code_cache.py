"""Compiled code on disk. Files are written whole or not at all, so processes can share the folder."""

import hashlib
import logging
import os
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path


def fetch(key: str) -> bytes | None:
    """None if there is no copy, or only a damaged one."""
    for folder in _folders():
        try:
            stored = (folder / f"{key}.code").read_bytes()
        except OSError:
            continue
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    return None


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("SCA_CACHE"):
        yield Path(chosen)
    else:
        usual = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        yield Path(usual) / "sca"
    if hasattr(os, "getuid"):
        # For accounts with no writable home. Code is loaded from here, so nobody else may be able to write to it.
        spare = Path(tempfile.gettempdir()) / f"sca-{os.getuid()}"
        if not os.path.lexists(spare) or (spare.lstat().st_uid == os.getuid() and not spare.lstat().st_mode & 0o022):
            yield spare


def store(key: str, code: bytes) -> None:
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
