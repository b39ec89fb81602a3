"""One driver at a time in a run directory, with or without file locks.

Each driver writes a note and then looks for others', so of two that start together at least one sees the
other. The note is rewritten every few seconds with the run's progress, which `lcsim status` shows.
"""

import contextlib
import json
import logging
import os
import random
import socket
import tempfile
import threading
import time
import uuid
from pathlib import Path
from typing import Any, TypeAlias

import filelock

from lcsim.campaign.failures import RunError
from lcsim.campaign.store.folder import Folder
from lcsim.errors import InputError
from lcsim.machine import can_lock

Note: TypeAlias = dict[str, Any]

RENEW_EVERY_S = 2.0
SILENT_FOR_S = 20.0
"""A driver on another machine is dead once its note has not changed for this long."""
_CLOCKS_AGREE_WITHIN_S = 600.0
_NOTES = ".drivers"
_NOTE_BYTES = 1024
"""Always the same, since S3's client asks for an object's size and then for just so many bytes."""
_ATTEMPTS = 4


def _lock_path(name: str) -> Path:
    """A lock that a driver holds on its own machine, where it tells at once whether the driver lives."""
    return Path(tempfile.gettempdir(), f"lcsim-driver-{name}.lock")


def _is_held(name: str) -> bool | None:
    """None if the lock is not to be seen from here."""
    if not _lock_path(name).exists() or not can_lock(_lock_path(name).parent):
        return None
    try:
        with filelock.FileLock(_lock_path(name), timeout=0.1):  # long enough to outwait another onlooker
            return False
    except filelock.Timeout:
        return True
    except OSError:
        return None


def _read(folder: Folder, name: str) -> Note | None:
    """None if it is gone. One that cannot be read, as when it is caught being replaced, says only that."""
    data = b""
    for _ in range(_ATTEMPTS):
        try:
            return dict(json.loads(data := folder.read(f"{_NOTES}/{name}")))
        except FileNotFoundError:
            return None
        except (ValueError, TypeError, OSError):
            time.sleep(RENEW_EVERY_S / 40)
    return {"host": "another machine", "unreadable": data.hex()}


def _known_alive(name: str, note: Note) -> bool | None:
    return _is_held(name) if "unreadable" in note or note.get("host") == socket.gethostname() else None


def _age_s(folder: Folder, name: str, note: Note) -> float:
    return time.time() - (note.get("renewed") or folder.modified(f"{_NOTES}/{name}"))


def live_driver(folder: Folder) -> Note | None:
    """The note of the driver at work, as far as can be told without waiting."""
    for name in folder.names(_NOTES):
        if note := _read(folder, name):
            alive = _known_alive(name, note)
            if alive or (alive is None and _age_s(folder, name, note) < SILENT_FOR_S):
                return note
    return None


def _lives(folder: Folder, name: str, note: Note) -> bool:
    if (alive := _known_alive(name, note)) is not None:
        return alive
    if _age_s(folder, name, note) > _CLOCKS_AGREE_WITHIN_S:
        return False
    logging.getLogger("lcsim").info(
        f"Waiting up to {SILENT_FOR_S:.0f} s to see whether the driver on {note.get('host')} is still at work."
    )
    deadline, written = time.monotonic() + SILENT_FOR_S, folder.modified(f"{_NOTES}/{name}")
    while time.monotonic() < deadline:
        time.sleep(RENEW_EVERY_S / 8)
        if (later := _read(folder, name)) != note or folder.modified(f"{_NOTES}/{name}") != written:
            return later is not None
    return False


class Lease:
    """The right to write to a run directory, held for the length of a `with` block."""

    def __init__(self, folder: Folder) -> None:
        self.progress: Note = {}
        self._folder, self._name = folder, uuid.uuid4().hex
        self._path = f"{_NOTES}/{self._name}"
        self._lock = filelock.FileLock(_lock_path(self._name))
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, name="lcsim-lease", daemon=True)

    def __enter__(self) -> "Lease":
        if can_lock(_lock_path(self._name).parent):
            self._lock.acquire()
        try:
            self._claim()
        except BaseException:
            self.__exit__()
            raise
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._released.set()
        if self._renewer.is_alive():
            self._renewer.join()
        with contextlib.suppress(OSError):
            self._folder.delete(self._path)
        self._lock.release()
        _lock_path(self._name).unlink(missing_ok=True)

    def _claim(self) -> None:
        rival: Note = {}
        for _ in range(_ATTEMPTS):
            if rival := self._rival():
                break
            self._renew()
            if not (rival := self._rival()):
                return
            self._folder.delete(self._path)
            time.sleep(random.uniform(0.2, 1.5))
        raise InputError(
            f"{self._folder.shown} is in use by another lcsim run (process {rival.get('pid')} on "
            f"{rival.get('host')}). Wait for it or stop it, or choose another --out."
        )

    def _rival(self) -> Note:
        """Another driver that lives, if any. The notes of dead ones are cleared away."""
        for name in self._folder.names(_NOTES):
            if name != self._name and (note := _read(self._folder, name)) is not None:
                if _lives(self._folder, name, note):
                    return {"host": "another machine"} | note
                self._folder.delete(f"{_NOTES}/{name}")
                with contextlib.suppress(OSError):
                    _lock_path(name).unlink()
        return {}

    def _renew(self) -> None:
        note = {"host": socket.gethostname(), "pid": os.getpid(), "renewed": time.time(), **self.progress}
        self._folder.write(self._path, json.dumps(note).ljust(_NOTE_BYTES).encode(), durable=False)

    def _keep_renewing(self) -> None:
        while not self._released.wait(RENEW_EVERY_S):
            with contextlib.suppress(OSError):  # a full disk is for the next shard to report
                if self._folder.is_file(self._path):
                    self._renew()

    def confirm(self) -> None:
        """Call before each write: a driver that was suspended for long may have been taken for dead."""
        if not self._folder.is_file(self._path):
            raise RunError(
                f"{self._folder.shown} has been removed, or taken over by another lcsim run, so this one has stopped."
            )
