"""The ION GNSS SDR metadata standard: XML that says how the streams of several bands are packed in files.

A file holds a lane, which is a repeating run of blocks. A block repeats its chunks, a chunk is some words
filled with lumps, and a lump holds each stream's samples for one period of the base frequency.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from srgps.errors import InputError
from srgps.files.atomic import AtomicFile
from srgps.files.limits import KIB
from srgps.files.text import read_text
from srgps.formats.samples.packing import ENCODINGS, Field, Packing, field_at
from srgps.formats.samples.raw import MAX_CHANNELS, Samples, file_beside
from srgps.gnss.signals import FREQUENCY_HZ
from srgps.ranges import check_range

SUFFIX = ".sdrx"
_NAMESPACE = "http://www.ion.org/standards/sdrwg/schema/metadata.xsd"
_UNITS_HZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
#: For each format: whether Q comes first, and the signs of I and Q.
_FORMATS: dict[str, tuple[bool, tuple[float, ...]]] = {"if": (False, (1.0,)), "ifn": (False, (-1.0,))}
_FORMATS |= {
    (f"q{q}i{i}" if swapped else f"i{i}q{q}"): (swapped, (-1.0 if i else 1.0, -1.0 if q else 1.0))
    for swapped in (False, True)
    for i in ("", "n")
    for q in ("", "n")
}
_ENCODINGS = {name.lower(): name for name in ENCODINGS} | {"int8": "TC", "int16": "TC"}
_MAX_BYTES, _MAX_CYCLE_BYTES = 1024 * KIB, 4 * KIB
_MAX_FRAMING = 64  # Times a block's samples. What lies between two cycles is read with them.
_SAME_CARRIER_HZ = 1e3


class _Document:
    """The parsed XML, with readers that name the file and the element in their errors."""

    def __init__(self, path: Path) -> None:
        self.path, text = path, read_text(path, _MAX_BYTES).strip()
        if "<!DOCTYPE" in text or "<!ENTITY" in text:
            raise InputError(f"{path} has a DOCTYPE, which may define XML entities. Remove it.")
        try:
            self.root = ElementTree.fromstring(text)
        except (ElementTree.ParseError, ValueError) as error:
            raise InputError(f"{path} is not complete XML: {error}. Correct it.") from None
        self._defined: dict[tuple[str, str | None], Element] = {}
        for element in self.root.iter():
            element.tag = element.tag.rpartition("}")[2].lower()
            if len(element):
                self._defined.setdefault((element.tag, element.get("id")), element)

    def place(self, element: Element, tag: str) -> str:
        name = f' id="{element.get("id", ""):.40}"' if element.get("id") else ""
        return f"{self.path}: <{tag}> of <{element.tag:.40}{name}>"

    def children(self, element: Element, tag: str) -> list[Element]:
        """At least one. A child that has an id and no content stands for the element that defines it."""
        found = [
            each if len(each) else self._defined.get((tag, each.get("id"))) for each in element.findall(tag)
        ]
        if not found or None in found:
            raise InputError(
                f"{self.place(element, tag)} is missing, or is not defined in this file. Add it."
            )
        return [each for each in found if each is not None]

    def number(self, element: Element, tag: str, low: float, high: float, default: str = "") -> float:
        """Frequencies are in hertz, whatever their `format`."""
        child = element.find(tag)
        text = (element.findtext(tag) or "").strip() or default
        unit = "hz" if child is None else child.get("format", "Hz").lower()
        try:
            top, _, bottom = text.partition("/")
            value = float(top) / float(bottom or 1) * (1.0 if unit == "ratio" else _UNITS_HZ[unit])
        except (ValueError, KeyError, ZeroDivisionError):
            raise InputError(
                f"{self.place(element, tag)} is {repr(text[:40]) if text else 'missing'}, but must be a "
                "number, and a frequency's format Hz, kHz, MHz or GHz. Correct it."
            ) from None
        check_range(self.place(element, tag), value, low, high)
        return value

    def count(self, element: Element, tag: str, low: int, high: float, default: str = "") -> int:
        value = self.number(element, tag, low, high, default)
        if value % 1:
            raise InputError(f"{self.place(element, tag)} is {value}, but must be a whole number.")
        return int(value)

    def word(self, element: Element, tag: str, *choices: str) -> str:
        """One of the choices, in lower case. `undefined` stands for an element that is left out."""
        text = (element.findtext(tag) or "").strip().lower() or "undefined"
        if text not in choices:
            raise InputError(
                f"{self.place(element, tag)} is {text!r:.40}. Choose from: {', '.join(choices)}."
            )
        return text

    def is_right(self, element: Element, tag: str) -> bool:
        return self.word(element, tag, "left", "right", "undefined") == "right"


def read(path: Path) -> list[Samples]:
    """Every stream of every file that the metadata describes."""
    document, streams, lanes = _Document(path), [], set()
    for file in document.children(document.root, "file"):
        lane = document.children(file, "lane")[0]
        if lane in lanes:
            raise InputError(
                f"{path} continues one lane in several files. Join them with `cat`, and name that one file."
            )
        lanes.add(lane)
        data = file_beside(path, (file.findtext("url") or "").strip().removeprefix("file://"))
        holder = lane if lane.find("system") is not None else document.root
        base_hz = document.number(document.children(holder, "system")[0], "freqbase", 1, 1e10)
        for stream, packing in _packings(document, lane):
            streams.append(
                Samples(
                    path=data,
                    sample_type=packing,
                    rate_hz=base_hz * document.count(stream, "ratefactor", 1, 1e5),
                    centre_hz=_centre_hz(document, document.children(stream, "band")[0]),
                    label=stream.get("id", "")[:40],
                    header_bytes=document.count(file, "offset", 0, 1e12, "0"),
                )
            )
            check_range(f"{path}: the number of streams", len(streams), 1, MAX_CHANNELS)
    return streams


def _centre_hz(document: _Document, band: Element) -> float | None:
    """The radio frequency at zero. By the standard, `centerfreq` is found at `translatedfreq`."""
    centre_hz = document.number(band, "centerfreq", 0, 1e11)
    translated_hz = document.number(band, "translatedfreq", -1e10, 1e10, "0")
    # Some recorders write the frequency that they tuned to, and where the carrier then lies.
    tuned = (abs(FREQUENCY_HZ - centre_hz - translated_hz) < _SAME_CARRIER_HZ).any()
    return (centre_hz if tuned else centre_hz - translated_hz) if centre_hz else None


def _packings(document: _Document, lane: Element) -> Iterator[tuple[Element, Packing]]:
    blocks, total = [], 0
    for block in document.children(lane, "block")[: MAX_CHANNELS + 1]:
        streams: dict[str, tuple[Element, list[Field]]] = {}
        size = 0
        for chunk in document.children(block, "chunk"):
            order = _byte_order(document, chunk, size)
            size += len(order)
            check_range(f"{document.path}: the bytes in a block's chunks", size, 1, _MAX_CYCLE_BYTES)
            for stream, fields in _fields(document, chunk, order):
                first, known = streams.setdefault(stream.get("id") or str(id(stream)), (stream, []))
                if _coding(document, first) != _coding(document, stream):
                    raise InputError(f"{document.place(stream, 'format')} differs between lumps. Correct it.")
                known += fields
        header, footer = (document.count(block, tag, 0, 1e9, "0") for tag in ("sizeheader", "sizefooter"))
        cycles = document.count(block, "cycles", 0, 1e12, "0") or 2**40  # Zero means to the file's end.
        blocks.append((streams, size, cycles, total + header))
        total += header + cycles * size + footer
    names = [name for streams, *_ in blocks for name in streams]
    for streams, size, cycles, lead in blocks:
        if len(set(names)) < len(names) or total > _MAX_FRAMING * cycles * size:
            raise InputError(
                f"{document.place(lane, 'block')}: a stream is spread over several blocks, or a block is "
                "nearly all header. That is not supported: convert the file with the standard's own tool."
            )
        for stream, fields in streams.values():
            bits, encoding, _, signs = _coding(document, stream)
            trail = total - lead - cycles * size
            yield stream, Packing(size, tuple(fields), bits, encoding, signs, cycles, lead, trail)


def _byte_order(document: _Document, chunk: Element, start: int) -> list[int]:
    """The places of a chunk's bytes, from the most significant of its first word on."""
    size, count = document.count(chunk, "sizeword", 1, 8), document.count(chunk, "countwords", 1, 4096)
    step = 1 if document.word(chunk, "endian", "little", "big", "undefined") == "big" else -1
    words = range(count)[:: -1 if document.is_right(chunk, "wordshift") else 1]
    return [start + word * size + byte for word in words for byte in range(size)[::step]]


def _coding(document: _Document, stream: Element) -> tuple[int, str, bool, tuple[float, ...]]:
    encoding = _ENCODINGS[document.word(stream, "encoding", *_ENCODINGS)]
    bits = document.count(stream, "quantization", 1, 64 if encoding == "FP" else 32)
    if encoding == "FP" and bits not in (16, 32, 64):
        raise InputError(f"{document.place(stream, 'quantization')} must be 16, 32 or 64 for floats.")
    swapped, signs = _FORMATS[document.word(stream, "format", *_FORMATS)]
    return bits, encoding, swapped, signs


def _fields(document: _Document, chunk: Element, order: list[int]) -> Iterator[tuple[Element, list[Field]]]:
    """Each stream's numbers in a chunk, in order of time. The lumps repeat as often as they fit."""
    lumps = document.children(chunk, "lump")
    streams = [stream for lump in lumps for stream in document.children(lump, "stream")]
    widths = [document.count(stream, "packedbits", 1, 8 * len(order)) for stream in streams]
    repeats, spare = divmod(8 * len(order), sum(widths))
    if not repeats:
        raise InputError(f"{document.place(chunk, 'lump')} has more bits than the chunk. Correct the sizes.")
    offset = spare * (document.word(chunk, "padding", "none", "head", "tail", "undefined") == "head")
    for repeat in range(repeats)[:: -1 if document.is_right(lumps[0], "shift") else 1]:
        start = offset + repeat * sum(widths)
        for stream, width in zip(streams, widths, strict=True):
            bits, _, swapped, signs = _coding(document, stream)
            count = document.count(stream, "ratefactor", 1, 1e5)
            unused = width - count * len(signs) * bits
            if unused < 0:
                raise InputError(f"{document.place(stream, 'packedbits')} is too few for its samples.")
            first = start + unused * document.is_right(stream, "alignment")
            samples = range(count)[:: -1 if document.is_right(stream, "shift") else 1]
            numbers = [
                k * len(signs) + part for k in samples for part in range(len(signs))[:: 1 - 2 * swapped]
            ]
            yield stream, [field_at(order, first + bits * number, bits) for number in numbers]
            start += width


def write(path: Path, streams: list[Samples], description: str) -> None:
    """Describe some files, each of one channel of `ci1`, `ci2` or `ci4` samples."""

    def add(parent: Element, tag: str, name: str = "", **children: object) -> Element:
        element = ElementTree.SubElement(parent, tag, {"id": name} if name else {})
        for key, value in children.items():
            ElementTree.SubElement(element, key, {"format": "Hz"} if "freq" in key else {}).text = str(value)
        return element

    root = Element("metadata", xmlns=_NAMESPACE)
    ElementTree.SubElement(root, "comment", format="text").text = description
    base_hz = math.gcd(*(round(stream.rate_hz) for stream in streams))
    add(root, "system", "radio", freqbase=base_hz)
    for stream in streams:
        name, bits, factor = stream.path.stem, stream.packing.bits, round(stream.rate_hz / base_hz)
        lane, width = add(root, "lane", name), 2 * bits * factor
        add(lane, "system", "radio")
        block = add(lane, "block", cycles=0, sizeheader=0, sizefooter=0)
        words = math.lcm(width, 8) // 8
        chunk = add(block, "chunk", sizeword=1, countwords=words, endian="Big", wordshift="Left")
        sizes = {"ratefactor": factor, "quantization": bits, "packedbits": width}
        entry = add(add(chunk, "lump"), "stream", name, **sizes, shift="Left", format="IQ", encoding="TCA")
        add(entry, "band", name, centerfreq=stream.centre_hz, translatedfreq=0)
        add(add(root, "file", url=stream.path.name), "lane", name)
    ElementTree.indent(root)
    with AtomicFile(path) as file:
        file.write(ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")
