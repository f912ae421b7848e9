"""Find missing ends in formats that are a row of chunks, each with its length."""

from premisagent.examine.formats.source import STEPS, Source

_NESTS = (b"LIST", b"RIFF")
_ASF_DATA, _ASF_FILE_PROPERTIES = b"\x36\x26\xb2\x75", b"\xa1\xdc\xab\x8c"
_REALMEDIA_CHUNKS = (b".RMF", b"PROP", b"MDPR", b"CONT", b"DATA", b"INDX")


def is_placeholder(length: int) -> bool:
    """Tell what a program writes that cannot go back to the header, as when it writes to a pipe.

    Besides 0, these lie around 4 GiB (ffmpeg), 2 GiB (arecord, LAME), 0x7FFFF000 (SoX, rounded to
    whole frames), 0x7FFF0000 (GStreamer) and 0x7F000000 (SoX's AIFF).
    """
    near = (1 << 32, 1 << 31, 0x7FFFF000, 0x7FFF0000, 0x7F000000)
    return length == 0 or any(abs(length - each) <= 128 for each in near)


def riff(source: Source) -> None:
    """What follows the outer chunk, such as an ID3 tag, is no part of it."""
    kind, at = source.read(0, 4), 0
    if kind in (b"RF64", b"BW64"):
        whole, sound = source.unpack("<QQ", 20)
        if max(whole, sound) < 1 << 62:
            source.require(max(whole + 8, sound))
        return
    for _ in STEPS:
        at = _outer_chunk(source, at, ">I" if kind == b"RIFX" else "<I")
        # An AVI file of more than 1 GiB goes on in further outer chunks.
        if source.read(at, 4) + source.read(at + 8, 4) != b"RIFFAVIX":
            return


def iff(source: Source) -> None:
    _outer_chunk(source, 4 if source.read(0, 4) == b"AT&T" else 0, ">I")


def _outer_chunk(source: Source, start: int, layout: str) -> int:
    """Return where it ends."""
    length = source.number(layout, start + 4)
    end = start + 8 + length
    if is_placeholder(length):
        _inner_chunks(source, start + 12, source.size, layout)
        return source.size
    if end <= source.size:
        if source.read(start + 8, 4) in (b"WAVE", b"AIFF", b"AIFC"):
            _inner_chunks(source, start + 12, end, layout)
        return end + end % 2
    # Some programs count the chunk's own header too, or leave out the byte that pads the last one.
    # Then all the inner chunks are whole, and end where the file does.
    is_slip = end - source.size == 8 or (end - source.size == 1 and source.size % 2)
    if not (is_slip and _inner_chunks(source, start + 12, source.size, layout) == source.size):
        source.require(end)
    return end


def _inner_chunks(source: Source, at: int, end: int, layout: str) -> int:
    """Require the sound or the pictures to be whole; return where the last chunk ends."""
    for _ in STEPS:
        at += at % 2
        if at + 8 > end:
            break
        kind, length = source.read(at, 4), source.number(layout, at + 4)
        is_content = kind in (b"data", b"SSND", *_NESTS)
        if not kind.strip(b"\0") or (is_content and is_placeholder(length)):
            break
        at += 8 + length
        if is_content:
            source.require(at)
        if at >= end:
            break
    return at


def wave64(source: Source) -> None:
    if (length := source.number("<Q", 16)) < 1 << 62:
        source.require(length)


def caf(source: Source) -> None:
    at = 8
    for _ in STEPS:
        kind = source.read(at, 4)
        if not (len(kind) == 4 and kind.isalpha() and kind.islower()):
            return
        length = source.number(">q", at + 4)
        if length < 0:  # the last chunk may leave it open
            return
        at += 12 + length
        source.require(at)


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
    """The last block must be whole, and must reach the number of samples that the first gives."""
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
