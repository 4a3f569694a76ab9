"""An output folder that is written whole or not at all, and that never loses a file sca did not write."""

from __future__ import annotations

import builtins
import hashlib
import json
import logging
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from sca.tables.errors import InputError, refuse_each
from sca.tables.text import PathLike
from sca.tables.write import csv_text, encode, json_text

if TYPE_CHECKING:
    import pandas as pd

MANIFEST = ".sca-manifest.json"
_FORMAT = 1
# For each file that sca wrote: its owner, its checksum and perhaps its subject.
Manifest = dict[str, dict[str, str]]


class Output:
    """Files are staged inside `with Output(folder, owner) as output:` and moved in when the block succeeds.

    `owner` names the command. A rerun removes the files which that owner wrote before and does not write now.
    Commands that describe the same thing set `subject` to name it; their files about another are removed too.
    """

    def __init__(self, folder: PathLike, owner: str) -> None:
        self.folder = Path(folder)
        self.owner = owner
        self.subject = ""
        self._staging: Path | None = None
        self._checksums: dict[str, str] = {}
        self._made: list[Path] = []

    def __enter__(self) -> Output:
        try:
            for path in reversed([self.folder, *self.folder.parents]):
                if not os.path.lexists(path):
                    path.mkdir(exist_ok=True)
                    self._made.append(path)
                elif not path.is_dir():
                    raise InputError(f"{path}: a file is in the way of the output folder. Move it, or choose another.")
            self._read_manifest()
            # Not tempfile.mkdtemp: on Windows it retries an unwritable folder without end, and the files moved out
            # of its private folder stay readable by their owner alone.
            staging = self.folder / f".sca-staging-{secrets.token_hex(6)}"
            staging.mkdir()
            self._staging = staging
        except OSError as error:
            self._tidy()
            raise self._unwritable(self.folder, error) from None
        self._checksums = {}
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self._commit()
        except OSError as error:
            raise self._unwritable(self.folder, error) from None
        finally:
            self._tidy()

    def bytes(self, relative: PathLike, data: builtins.bytes) -> Path:
        """Stage a file, and return the path that it will have."""
        name = Path(relative).as_posix()
        if not _is_inside(name):
            raise InputError(f"{name}: an output file must lie inside {self.folder}. Give it a plain relative name.")
        if any(other != name and other.lower() == name.lower() for other in list(self._checksums)):
            raise InputError(f"{name}: two output files differ only in letter case. Rename one.")
        try:
            staged = self._staged("new", name)
            staged.write_bytes(data)
        except OSError as error:
            raise self._unwritable(self.folder / name, error) from None
        self._checksums[name] = hashlib.sha256(data).hexdigest()
        return self.folder / name

    def text(self, relative: PathLike, text: str) -> Path:
        return self.bytes(relative, encode(text))

    def csv(self, relative: PathLike, frame: pd.DataFrame) -> Path:
        text = csv_text(frame)
        # Without the mark, Excel reads UTF-8 as Windows-1252.
        return self.text(relative, text if text.isascii() else "\ufeff" + text)

    def json(self, relative: PathLike, value: Any) -> Path:
        return self.text(relative, json_text(value))

    def _staged(self, part: str, name: str) -> Path:
        if self._staging is None:
            raise RuntimeError("Use Output in a with statement.")
        path = self._staging / part / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def _commit(self) -> None:
        manifest = self._read_manifest()
        refuse_each(
            [fault for name in self._checksums if (fault := self._obstacle(name, manifest))], str, str(self.folder)
        )
        mine = [name for name, entry in manifest.items() if self._supersedes(entry) and name not in self._checksums]
        stale = [name for name in mine if self._is_as_written(name, manifest[name]["sha256"])]
        files = {name: entry for name, entry in manifest.items() if name not in mine}
        origin = {"owner": self.owner} | ({"subject": self.subject} if self.subject else {})
        files |= {name: {**origin, "sha256": checksum} for name, checksum in self._checksums.items()}
        self._staged("new", MANIFEST).write_bytes(encode(json_text({"format": _FORMAT, "files": files})))
        self._swap(stale, [*self._checksums, MANIFEST])
        for name in stale:
            for parent in PurePosixPath(name).parents[:-1]:
                with suppress(OSError):
                    (self.folder / parent).rmdir()
        for owner in sorted({manifest[name]["owner"] for name in stale} - {self.owner}):
            logging.getLogger("sca").info(
                "Removed what sca %s wrote in %s, as it is of another fit.", owner, self.folder
            )

    def _supersedes(self, entry: dict[str, str]) -> bool:
        return entry["owner"] == self.owner or bool(self.subject and entry.get("subject", self.subject) != self.subject)

    def _swap(self, stale: list[str], fresh: list[str]) -> None:
        """Move the old files out and the new ones in. If one move fails (a file open in Excel), undo them all."""
        moves = [
            (self.folder / name, self._staged("old", name)) for name in stale + fresh if (self.folder / name).exists()
        ]
        moves += [(self._staged("new", name), self.folder / name) for name in fresh]
        done = []
        try:
            for origin, target in moves:
                self._made += [parent for parent in reversed(target.parents) if not parent.exists()]
                target.parent.mkdir(parents=True, exist_ok=True)
                os.replace(origin, target)
                done.append((origin, target))
        except BaseException:
            for origin, target in reversed(done):
                os.replace(target, origin)
            raise

    def _obstacle(self, name: str, manifest: Manifest) -> str | None:
        path = self.folder / name
        cure = "Move it away, or choose another output folder. Nothing was changed."
        for parent in PurePosixPath(name).parents[:-1]:
            folder = self.folder / parent
            if folder.is_symlink() or (folder.exists() and not folder.is_dir()):
                return f"{folder}: a file or link is in the way of a folder of this name. {cure}"
        if not os.path.lexists(path) or self._is_as_written(name, self._checksums[name]):
            return None
        if name not in manifest:
            return f"{path}: this is in the way, and sca did not write it. {cure}"
        if not self._is_as_written(name, manifest[name]["sha256"]):
            return f"{path}: this has been edited since sca wrote it, and the edits would be lost. {cure}"
        owner = manifest[name]["owner"]
        if owner != self.owner and any(one.endswith(".toml") and manifest[one]["owner"] == owner for one in manifest):
            return f"{path}: this is an input of the stock or study in that folder, and would be lost. {cure}"
        return None

    def _is_as_written(self, name: str, checksum: str) -> bool:
        path = self.folder / name
        # A link anywhere on the way could lead out of the folder.
        if not path.is_file() or path.resolve() != self.folder.resolve() / name:
            return False
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == checksum

    def _read_manifest(self) -> Manifest:
        """A damaged manifest vouches for nothing."""
        try:
            document = json.loads((self.folder / MANIFEST).read_bytes())
            newer = document["format"] > _FORMAT
            entries = {} if newer else document["files"]
            files = {
                name: {**entry, "owner": entry["owner"], "sha256": entry["sha256"]} for name, entry in entries.items()
            }
        except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return {}
        if newer:
            raise InputError(f"{self.folder}: a newer sca wrote this folder. Upgrade, or choose another output folder.")
        return {name: entry for name, entry in files.items() if _is_inside(name)}

    def _tidy(self) -> None:
        if self._staging is not None:
            shutil.rmtree(self._staging, ignore_errors=True)
        for path in reversed(self._made):
            with suppress(OSError):
                path.rmdir()  # Only if it is still empty.
        self._staging, self._made = None, []

    @staticmethod
    def _unwritable(path: Path, error: OSError) -> InputError:
        return InputError(
            f"{path}: the output cannot be written ({error.strerror}). Close its files in other programs,"
            " check the permissions and free space, or choose another output folder."
        )


def _is_inside(name: str) -> bool:
    return name != MANIFEST and not set(name) & set("\\:\0") and not {"", ".", ".."} & set(name.split("/"))
