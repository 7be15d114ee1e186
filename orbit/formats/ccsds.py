"""What the CCSDS messages share: segments of metadata and data, written as keywords or as XML."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from orbit.diagnostics import InputError
from orbit.formats.damage import fault
from orbit.formats.dates import FILE_SCALES, Dates

_HEADER_LINE = re.compile(r"(CCSDS_\w+_VERS|CLASSIFICATION|CREATION_DATE|ORIGINATOR|MESSAGE_ID)\s*=")


@dataclass
class Segment:
    path: Path
    line_number: int
    metadata: dict[str, str] = field(default_factory=dict)
    data: list[tuple[int, str]] = field(default_factory=list)  # numbered lines, as the keyword form has them

    def require(self, key: str) -> str:
        if not self.metadata.get(key):
            raise InputError(f"{self.path}, line {self.line_number}: the metadata has no {key}.")
        return self.metadata[key]

    def refusal(self, key: str, what_would_do: str) -> InputError:
        return InputError(
            f"{self.path}, line {self.line_number}: {key} is {self.metadata.get(key)}; {what_would_do} would do."
        )

    @property
    def scale(self) -> str:
        if (name := self.require("TIME_SYSTEM").upper()) not in FILE_SCALES:
            raise self.refusal("TIME_SYSTEM", "UTC, GPS, TAI, TT, TDB or UT1")
        return name

    def instant(self, key: str) -> int | None:
        if key not in self.metadata:
            return None
        dates = Dates(self.path)
        dates.add_text(self.line_number, self.metadata[key])
        return int(dates.instants(self.scale)[0])


def is_message(lines: list[str], kind: str) -> bool:
    return any(f"CCSDS_{kind}_VERS" in line[:2000].upper() for line in lines[:50])


def segments(path: Path, lines: list[str]) -> list[Segment]:
    is_xml = next(line for line in lines if line.strip()).lstrip().startswith("<")
    found = list(_xml_segments(path, lines) if is_xml else _keyword_segments(path, lines))
    if not found:
        raise InputError(f"{path} has no segment of metadata and data. Is it cut off?")
    return found


def _keyword_segments(path: Path, lines: list[str]) -> Iterator[Segment]:
    segment, inside = None, ""
    for line_number, text in enumerate(lines, 1):
        line = text.strip()
        word = line.upper()
        if not line or word.startswith("COMMENT"):
            continue
        if word in ("META_START", "DATA_START", "COVARIANCE_START") and not inside:
            inside = word.removesuffix("_START")
            if inside == "META":
                yield from [segment] if segment else []
                segment = Segment(path, line_number)
        elif word == f"{inside}_STOP":
            inside = ""
        elif word in ("META_START", "META_STOP"):  # rows must never pass to another segment's metadata
            raise fault(path, line_number, f"{inside}_STOP before it" if inside else "META_START before it", line)
        elif not inside and _HEADER_LINE.match(word):  # of a message that is joined on
            continue
        elif segment and inside == "META":
            key, equals, value = line.partition("=")
            if not equals:
                raise fault(path, line_number, "KEY = VALUE or META_STOP", line)
            key = key.strip().upper().replace("USABLE_", "USEABLE_")  # the standard's spelling is the rarer one
            segment.metadata[key] = re.sub(r"\s*\[.*\]$", "", value.strip())
        elif segment and inside != "COVARIANCE":
            segment.data.append((line_number, line))
    if inside:
        raise InputError(f"{path} is cut off at line {len(lines)}: {inside}_STOP is missing.")
    yield from [segment] if segment else []


def parse_xml(path: Path, lines: list[str]) -> ElementTree.Element:
    """Return the root of an XML document. One that defines entities is refused: they can swell without bound."""
    text = re.sub(r"^\s*<\?xml.*?\?>", "", "\n".join(lines))
    try:
        if "<!ENTITY" in text:
            raise ElementTree.ParseError("it defines entities")
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is cut off, or is not valid XML: {error}.") from None


def _xml_segments(path: Path, lines: list[str]) -> Iterator[Segment]:
    """XML keeps no line numbers, so a segment's number and a row's stand in for them."""
    root = parse_xml(path, lines)

    def values(element: ElementTree.Element) -> dict[str, str]:
        named = {child.tag.rpartition("}")[2].upper(): (child.text or "").strip() for child in element}
        return {key: value for key, value in named.items() if key != "COMMENT"}

    for number, element in enumerate(root.iterfind(".//{*}segment"), 1):
        segment = Segment(path, number)
        for metadata in element.iterfind("{*}metadata"):
            segment.metadata |= values(metadata)
        for row, state in enumerate(map(values, element.iterfind(".//{*}stateVector")), 1):
            segment.data.append(
                (row, " ".join(state.get(key, "") for key in ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")))
            )
        for row, observation in enumerate(map(values, element.iterfind(".//{*}observation")), 1):
            epoch = observation.pop("EPOCH", "")
            segment.data += [(row, f"{key} = {epoch} {value}") for key, value in observation.items()]
        yield segment
