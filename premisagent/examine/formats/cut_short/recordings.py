"""Find missing ends in recordings that are made of chunks, packets or frames."""

import re

from premisagent.examine.formats.cut_short import flac
from premisagent.examine.formats.errors import NO_END_MARKER, CutShortError
from premisagent.examine.formats.source import STEPS, Source

# In Matroska: the header, the segment and its parts, and a cluster's time and blocks.
_ELEMENTS = re.compile(
    rb"\x1a\x45\xdf\xa3|\x18\x53\x80\x67|\x11\x4d\x9b\x74|\x15\x49\xa9\x66|\x16\x54\xae\x6b"
    rb"|\x1f\x43\xb6\x75|\x1c\x53\xbb\x6b|\x19\x41\xa4\x69|\x10\x43\xa7\x70|\x12\x54\xc3\x67"
    rb"|[\xec\xbf\xe7\xa7\xab\xa3\xa0]"
)
_SEGMENT = b"\x18\x53\x80\x67"
_MXF_KEY, _MXF_INDEX_OF_PARTITIONS = b"\x06\x0e\x2b\x34", b"\x0d\x01\x02\x01\x01\x11"
_ASF_DATA, _ASF_FILE_PROPERTIES = b"\x36\x26\xb2\x75", b"\xa1\xdc\xab\x8c"
_REALMEDIA_CHUNKS = (b".RMF", b"PROP", b"MDPR", b"CONT", b"DATA", b"INDX")
_FRAME_SYNC = re.compile(rb"\xff(?=[\xe2-\xfd])")
_KILOBITS = {  # by whether it is MPEG-1, and by layer
    (True, 1): (32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (False, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_FRAMES_IN_A_ROW = 4


def midi(source: Source) -> None:
    at = 14
    for _ in range(source.number(">H", 10)):
        if not b"MTrk".startswith(source.read(at, 4)):
            return
        at += 8 + source.number(">I", at + 4)
        source.require(at)


def asf(source: Source) -> None:
    end, at = source.number("<Q", 16), 30
    source.require(end)
    for _ in STEPS:
        if at + 24 > end:
            break
        if source.read(at, 4) == _ASF_FILE_PROPERTIES:
            length, flags = source.unpack("<Q40xI", at + 40)
            if flags & 1:  # a broadcast, whose lengths mean nothing
                return
            source.require(length)
        at += max(24, source.number("<Q", at + 16))
    if source.read(end, 4) == _ASF_DATA:
        source.require(end + source.number("<Q", end + 16))


def realmedia(source: Source) -> None:
    at = 0
    for _ in STEPS:
        kind = source.read(at, 4)
        if kind not in _REALMEDIA_CHUNKS or (length := source.number(">I", at + 4)) < 8:
            return
        at += length
        source.require(at - 18 * (kind == b"DATA"))  # ffmpeg counts its header twice


def wavpack(source: Source) -> None:
    """Require a whole last block that reaches the number of samples that the first gives."""
    total, at = source.number("<I", 12), source.size
    for _ in range(100):
        if (at := source.find_last(b"wvpk", at)) < 0:
            return
        length, version, first, samples = source.unpack("<IH6xII", at + 4)
        if 0x402 <= version <= 0x410 and length < 1 << 24:
            source.require(at + 8 + length)
            if samples and total != 0xFFFFFFFF and first + samples < total:
                source.require(at + 8 + length + 32)
            return


def matroska(source: Source) -> None:
    """Require the segment or, as a streamed file gives that no length, each cluster or block."""
    at = 0
    for _ in STEPS:
        if not (element := _ELEMENTS.match(source.read(at, 4))):
            return
        at += element.end()
        width = 9 - source.number("B", at).bit_length()
        source.require(at + width % 9)
        unknown = (1 << 7 * width) - 1
        length = int.from_bytes(source.read(at, width)) & unknown
        if width > 8:
            return
        at += width + (0 if length == unknown else length)
        source.require(at)
        if element[0] == _SEGMENT and length != unknown:
            return


def mxf(source: Source) -> None:
    last = source.read(source.size - int.from_bytes(source.tail(4)), 14)
    if last.startswith(_MXF_KEY) and last.endswith(_MXF_INDEX_OF_PARTITIONS):
        return
    at = 0
    for _ in STEPS:
        if not (key := source.read(at, 4)) or not _MXF_KEY.startswith(key):
            return
        first = source.number("B", at + 16)
        start = at + 17 + (first & 0x7F if first & 0x80 else 0)
        source.require(start)
        length = int.from_bytes(source.read(at + 17, first & 0x7F)) if first & 0x80 else first
        if length >> 63:
            return
        if at == 0 and (footer := source.number(">Q", start + 24)):
            source.require(footer + 17)
        at = start + length
        source.require(at)


def flv(source: Source) -> None:
    """Require each tag. Its length also follows it, which shows at once that the last is whole."""
    length = int.from_bytes(source.tail(4))
    if length > 11 and int.from_bytes(source.read(source.size - length - 3, 3)) == length - 11:
        return
    at = 13
    for _ in STEPS:
        if source.read(at, 1) not in (b"\x08", b"\x09", b"\x12"):
            return
        at += 15 + source.number(">I", at) % (1 << 24)
        source.require(at)


def ogg(source: Source) -> None:
    """Require a whole last page that says that it ends a stream."""
    at = source.find_last(b"OggS\0")
    if at < 0:
        return
    flags, segments = source.unpack("B20xB", at + 5)
    source.require(at + 27 + segments + sum(source.read(at + 27, segments)))
    if not flags & 4:
        raise CutShortError(NO_END_MARKER)


def transport_stream(source: Source) -> None:
    width, sync = (188, 0) if source.read(0, 8 * 188)[::188] == b"G" * 8 else (192, 4)
    last = source.size - source.size % width
    if source.read(last - width + sync, width + 1)[::width] == b"GG":
        source.require(last + width)


def program_stream(source: Source) -> None:
    at = source.find_last(b"\0\0\x01\xba")
    for _ in STEPS:
        code = source.read(at, 4)
        if len(code) < 4 or not code.startswith(b"\0\0\x01") or code[3] < 0xBA:
            return
        if code[3] > 0xBA:
            at += 6 + source.number(">H", at + 4)
        elif source.number("B", at + 4) >> 6 == 1:  # MPEG-2
            at += 14 + source.number("B", at + 13) % 8
        else:
            at += 12
        source.require(at)


def audio_frames(source: Source) -> None:
    """Require the tag, the length in a Xing or VBRI header, and the last MPEG or ADTS frame."""
    start = flac.after_id3(source)
    source.require(start)
    first = source.read(start, 64)
    if first.startswith(b"fLaC"):
        flac.require_whole(source)
        return
    if not _frame_length(first):
        return
    if (xing := re.search(rb"(?:Xing|Info)\0\0\0(.)", first[:44], re.DOTALL)) and xing[1][0] & 2:
        source.require(source.number(">I", start + xing.end() + 4 * (xing[1][0] & 1)))
    elif first[36:40] == b"VBRI":
        source.require(source.number(">I", start + 46))
    offset = max(start, source.size - (32 << 10))
    tail, at = source.read(offset, source.size), 0
    while sync := _FRAME_SYNC.search(tail, at):
        at, frames = sync.start(), 0
        while length := _frame_length(tail[at : at + 6]):
            at, frames = at + length, frames + 1
        if frames < _FRAMES_IN_A_ROW:  # chance
            at = sync.end()
        else:  # the cut may be in a header
            is_header = len(tail) - at < 6 and _FRAME_SYNC.match(tail, at)
            source.require(offset + at + (6 if is_header else 0))
            at += 1


def _frame_length(header: bytes) -> int:
    """Return 0 for what is no frame's header."""
    if len(header) < 6 or header[0] != 0xFF or header[1] < 0xE0:
        return 0
    if header[1] & 0xF6 == 0xF0:  # ADTS
        length = int.from_bytes(header[3:6]) >> 5 & 0x1FFF
        return length if length >= 7 and header[2] >> 2 & 15 < 13 else 0
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    bit_rate, rate, padding = header[2] >> 4, header[2] >> 2 & 3, header[2] >> 1 & 1
    if version == 1 or layer == 4 or bit_rate in (0, 15) or rate == 3:
        return 0
    bits = 1000 * _KILOBITS[version == 3, layer][bit_rate - 1]
    hertz = (44_100, 48_000, 32_000)[rate] >> {3: 0, 2: 1, 0: 2}[version]
    if layer == 1:
        return 4 * (12 * bits // hertz + padding)
    return (72 if layer == 3 and version != 3 else 144) * bits // hertz + padding
