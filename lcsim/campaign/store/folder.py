"""A local directory or a prefix in an object store, in which a file appears whole or not at all."""

import contextlib
import os
import re
import time
import uuid
from pathlib import Path

from pyarrow import ArrowException, fs

from lcsim.errors import InputError

PARTIAL = ".partial"
_URI = re.compile(r"[A-Za-z][\w+.-]+://")
_OBJECT_STORES = ("s3", "gcs")


def without_secrets(text: str) -> str:
    """Hide the password of a URI such as s3://key:secret@bucket."""
    return re.sub(r"(://[^/:@\s]*):[^@\s]*@", r"\1:***@", text)


class Folder:
    """Names are relative, with forward slashes."""

    def __init__(self, location: str | Path) -> None:
        self.location, self.shown = str(location), without_secrets(str(location))
        if not self.location.strip():
            raise InputError("The run directory has an empty name. Give a path such as runs/first.")
        if not _URI.match(self.location):
            self.filesystem, self._root = (
                fs.LocalFileSystem(),
                Path(location).expanduser().absolute().as_posix(),
            )
            return
        try:
            self.filesystem, self._root = fs.FileSystem.from_uri(self.location)
        except (ArrowException, OSError) as error:
            raise InputError(
                f"Cannot open {self.shown}: {without_secrets(str(error)).rstrip('.')}. "
                "Give a local path, or a URI such as s3://bucket/runs/first."
            ) from None

    @property
    def _is_object_store(self) -> bool:
        """It has no folders, and its user may have no rights above the prefix, not even to ask what is there."""
        return self.filesystem.type_name in _OBJECT_STORES

    def path(self, name: str = "") -> str:
        """As `filesystem` knows it."""
        return f"{self._root.rstrip('/')}/{name}" if name else self._root

    def describe(self, name: str) -> str:
        """As a person would type it."""
        base, mark, options = self.shown.partition("?") if _URI.match(self.shown) else (self.shown, "", "")
        return f"{base.rstrip('/')}/{name}{mark}{options}"

    def names(self, folder: str = "") -> list[str]:
        """What a folder holds, sorted; nothing if there is no such folder."""
        if not self._is_object_store and self.is_file(folder):
            return []
        found = self.filesystem.get_file_info(fs.FileSelector(self.path(folder), allow_not_found=True))
        return sorted(info.base_name for info in found)

    def is_file(self, name: str) -> bool:
        if self._is_object_store and not name:
            return False
        return self.filesystem.get_file_info(self.path(name)).is_file

    def modified(self, name: str) -> float:
        """When, in POSIX seconds; now if that is not known."""
        instant = self.filesystem.get_file_info(self.path(name)).mtime
        return instant.timestamp() if instant else time.time()

    def read(self, name: str) -> bytes:
        with self.filesystem.open_input_stream(self.path(name), compression=None) as stream:
            return stream.read()

    def make_folder(self, name: str = "") -> None:
        if not self._is_object_store:  # pyarrow would write a marker for each folder above it
            self.filesystem.create_dir(self.path(name))

    def write(self, name: str, data: bytes | memoryview, *, durable: bool = True) -> None:
        """With `durable`, a local file also survives a power cut."""
        if self._is_object_store:
            self._upload(self.path(name), data)
            return
        # The partial file stays out of the tables' folders, where a reader might see it come and go.
        partial, target = self.path(f".{uuid.uuid4().hex}{PARTIAL}"), self.path(name)
        self.make_folder(name.rpartition("/")[0])
        try:
            if self.filesystem.type_name == "local":
                _write_and_rename(Path(partial), Path(target), data, durable)
            else:
                self._upload(partial, data)
                self.filesystem.move(partial, target)
        except BaseException:
            with contextlib.suppress(OSError):
                self.filesystem.delete_file(partial)
            raise

    def _upload(self, path: str, data: bytes | memoryview) -> None:
        with self.filesystem.open_output_stream(path, compression=None) as stream:
            stream.write(data)

    def move(self, name: str, new_name: str) -> None:
        self.make_folder(new_name.rpartition("/")[0])
        self.filesystem.move(self.path(name), self.path(new_name))

    def delete(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self.filesystem.delete_file(self.path(name))


def _write_and_rename(partial: Path, target: Path, data: bytes | memoryview, durable: bool) -> None:
    with partial.open("wb") as file:
        file.write(data)
        if durable:
            file.flush()
            os.fsync(file.fileno())
    partial.replace(target)
    if durable:
        with contextlib.suppress(OSError):  # not every system can open or sync a directory
            folder = os.open(target.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
