"""CCSDS messages as one stream of keywords, whether they are written as KVN or as XML."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from lcsim.errors import InputError

_COMMENT = re.compile(r"COMMENT\b\s*=?\s*", re.IGNORECASE)
_MARKER = re.compile(r"(META|DATA|COVARIANCE)[ _-]*(START|STOP)", re.IGNORECASE)
_XML_BLOCKS = {"METADATA": "META", "DATA": "DATA", "COVARIANCEMATRIX": "COVARIANCE"}
_STATE_TAGS = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


class Entry(NamedTuple):
    """A line of KVN. The key is in capitals, and empty for a line without one, such as an OEM's state."""

    line: int
    key: str
    value: str


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<[?!A-Za-z]", text))


def entries(text: str, name: str) -> Iterator[Entry]:
    """The keywords of a message. XML is given as the KVN that would say the same."""
    return _xml_entries(text, name) if is_xml(text) else _kvn_entries(text)


def _kvn_entries(text: str) -> Iterator[Entry]:
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        key, equals, value = line.partition("=")
        if comment := _COMMENT.match(line):
            yield Entry(number, "COMMENT", line[comment.end() :])
        elif line.startswith("#"):
            yield Entry(number, "COMMENT", line.lstrip("# "))
        elif equals:
            yield Entry(number, key.strip().upper(), value.strip())
        elif marker := _MARKER.fullmatch(line):
            yield Entry(number, f"{marker[1]}_{marker[2]}".upper(), "")
        elif line:
            yield Entry(number, "", line)


class _Flattener(ContentHandler):
    def __init__(self, parser: DefusedExpatParser) -> None:
        super().__init__()
        self.parser = parser
        self.found: list[Entry] = []
        self.text: list[str] = []
        self.record: dict[str, str] | None = None  # the children of an observation or a state vector

    def add(self, key: str, value: str = "") -> None:
        self.found.append(Entry(self.parser.getLineNumber(), key, value))

    def startElement(self, name: str, attrs: object) -> None:
        tag = name.rpartition(":")[2].upper()
        self.text.clear()
        if tag in _XML_BLOCKS:
            self.add(f"{_XML_BLOCKS[tag]}_START")
        elif tag in ("OBSERVATION", "STATEVECTOR"):
            self.record = {}

    def characters(self, content: str) -> None:
        self.text.append(content)

    def endElement(self, name: str) -> None:
        tag, value = name.rpartition(":")[2].upper(), "".join(self.text).strip()
        self.text.clear()
        if tag in _XML_BLOCKS:
            self.add(f"{_XML_BLOCKS[tag]}_STOP")
        elif self.record is None or tag == "COMMENT":
            self.add(tag, value)
        elif tag == "STATEVECTOR":
            self.add("", " ".join(self.record.get(part, "") for part in _STATE_TAGS))
            self.record = None
        elif tag == "OBSERVATION":
            epoch = self.record.pop("EPOCH", "")
            for key, reading in self.record.items():
                self.add(key, f"{epoch} {reading or 'nan'}")
            self.record = None
        else:
            self.record[tag] = value


def _xml_entries(text: str, name: str) -> Iterator[Entry]:
    # Namespaces stay off, because catalogues publish files whose xsi prefix is never declared.
    parser = DefusedExpatParser(forbid_entities=True, forbid_external=True)
    flattener = _Flattener(parser)
    parser.setContentHandler(flattener)
    text = text.lstrip()
    chunk = 1_000_000
    try:
        for start in range(0, len(text), chunk):
            parser.feed(text[start : start + chunk])
            yield from flattener.found
            flattener.found.clear()
        parser.close()
        yield from flattener.found
    except DefusedXmlException:
        raise InputError(
            f"{name} declares XML entities or an external DTD, which are never expanded. Remove its DOCTYPE."
        ) from None
    except SAXParseException as error:
        raise InputError(
            f"{name}, line {error.getLineNumber()}: the XML is broken ({error.getMessage()}). "
            "Mend that line, or export the file again."
        ) from None
