"""An input file held in memory, so that it can travel to workers and be stored with a run."""

import codecs
import gzip
import hashlib
import io
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from lcsim.errors import InputError

MAX_FILE_BYTES = 200_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


@dataclass(frozen=True)
class Source:
    """The bytes of a file, and the name by which messages call it."""

    name: str
    data: bytes

    @classmethod
    def read(cls, path: str | Path, name: str | None = None) -> "Source":
        """Read a file of at most `MAX_FILE_BYTES`."""
        path = Path(path)
        try:
            size = path.stat().st_size
            if size > MAX_FILE_BYTES:
                raise InputError(
                    f"{path} is {size / 1e6:,.0f} MB and the limit is {MAX_FILE_BYTES / 1e6:.0f} MB. "
                    "Split or thin the file."
                )
            return cls(name or str(path), path.read_bytes())
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    @cached_property
    def unpacked(self) -> bytes:
        """The data, or what they hold if they are compressed with gzip."""
        if not self.data.startswith(b"\x1f\x8b"):
            return self.data
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(self.data)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{self.name} is a damaged gzip file ({error}). Fetch it again.") from None
        if len(data) > MAX_FILE_BYTES:
            raise InputError(
                f"{self.name} unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:.0f} MB. Split or thin it."
            )
        return data

    def text(self) -> str:
        """The file as text with `\\n` line ends.

        A byte-order mark decides the encoding. Without one it is UTF-16 if every other byte is zero,
        else UTF-8, with Windows-1252 for bytes that are not; digits and keywords read the same in any
        such code page.
        """
        encoding = self._encoding()
        if encoding.startswith("utf-8"):
            text = self.unpacked.decode(encoding, errors="surrogateescape")
            text = text if text.isascii() else text.translate(_STRAY_BYTES)
        else:
            text = self.unpacked.decode(encoding, errors="replace")
        text = text.rstrip("\0\x1a")
        if "\0" in text:
            raise InputError(f"{self.name} is not a text file. Export it as UTF-8 text.")
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def is_unicode(self) -> bool:
        """False when `text` had to guess a code page, so that letters beyond ASCII may be wrong."""
        try:
            self.unpacked.decode(self._encoding())
        except UnicodeDecodeError:
            return False
        return True

    def _encoding(self) -> str:
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.unpacked.startswith(mark):
                return encoding
        head = self.unpacked[:400]
        for first_zero, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
            if head[first_zero::2].count(0) > 0.4 * len(head):
                return encoding
        return "utf-8"


def refuse_overwriting(inputs: Iterable[str | Path], *outputs: str | Path | None) -> None:
    """Raise if an output is one of the inputs, by whatever name or link."""
    existing = [Path(output) for output in outputs if output is not None and Path(output).exists()]
    for given in filter(Path.exists, map(Path, inputs)):
        for output in (output for output in existing if output.samefile(given)):
            raise InputError(f"Writing {output} would overwrite the input {given}. Choose another path.")
