"""Extract the properties of audio and video, through MediaInfo."""

import json
import re
import struct
from typing import Any, BinaryIO

from pymediainfo import MediaInfo

from premisagent.examine.extract import truncation
from premisagent.examine.extract.findings import Findings, size_of

NAME = "MediaInfo"
VERSION = str(MediaInfo._get_library()[2])  # it has no public way to say

_NUMBERS = {
    "Duration": "duration",
    "BitRate": "bitRate",
    "Width": "width",
    "Height": "height",
    "FrameRate": "frameRate",
    "SamplingRate": "sampleRate",
    "BitDepth": "bitDepth",
    "Channels": "audioChannelNumber",
}
_IS_TRUNCATED = {"Ogg": truncation.is_cut_ogg, "FLAC": truncation.is_cut_flac}
_MOST_CAF_CHUNKS = 1_000
_WORDS = {
    "CodecID": "codecId",
    "ColorSpace": "colourSpace",
    "ChromaSubsampling": "chromaSubsampling",
}


def extract(file: BinaryIO, found: Findings) -> None:
    # Given a stream and no name, MediaInfo has no place from which to follow references.
    answer = MediaInfo.parse(file, output="JSON", full=False, encoding_errors="replace")
    general, *tracks = (json.loads(answer, strict=False)["media"] or {"track": [{}]})["track"]
    is_cut = general.get("extra", {}).get("IsTruncated") == "Yes"
    if general.get("Format") == "CAF":
        # MediaInfo measures only as much of the sound as was in its first buffer.
        seconds, is_cut = _caf_duration(file)
        general["OverallBitRate"] = 8 * size_of(file) / seconds if seconds else None
        for each in (general, *tracks):
            each["Duration"] = seconds and f"{seconds:f}"
            if each.get("Format") != "PCM":
                each["BitRate"] = None
    elif check := _IS_TRUNCATED.get(general.get("Format", "")):
        is_cut = is_cut or check(file)
    if is_cut:  # rates are worked out from the bytes that are left and the time that was
        for each in (general, *tracks):
            each["BitRate"] = each["OverallBitRate"] = None
    found.add_properties(
        duration=_number(general, "Duration"), bitRate=_number(general, "OverallBitRate")
    )
    found.add_application(general.get("Encoded_Application") or general.get("Encoded_Library"))
    found.set_created(general.get("Encoded_Date"))
    for track in tracks:
        if track["@type"] != "Menu":
            numbers = {name: _number(track, key) for key, name in _NUMBERS.items()}
            words = {name: track.get(key) for key, name in _WORDS.items()}
            if track["@type"] == "Audio":  # its frames are the codec's blocks, not pictures
                del numbers["frameRate"]
            found.add_track(_codec(track), trackType=track["@type"].lower(), **numbers, **words)
    if is_cut:
        found.add_complaint("it is cut short")
    if not tracks:
        raise ValueError("no track can be read; it is damaged, cut short, or of an unknown kind")


def _codec(track: dict[str, Any]) -> str:
    codec = str(track.get("Format") or track.get("CodecID", ""))
    layer = re.match(r"Layer \d", str(track.get("Format_Profile")))
    return f"{codec} {layer[0]}" if layer and codec == "MPEG Audio" else codec


def _caf_duration(file: BinaryIO) -> tuple[float | None, bool]:
    """Return the seconds, if the chunks tell them, and whether the file is cut short."""
    at, end = 8, size_of(file)
    rate, packet_bytes, packet_frames, frames = 0.0, 0, 0, 0
    for _ in range(_MOST_CAF_CHUNKS):
        file.seek(at)
        if len(header := file.read(12)) < 12:
            break
        kind, length = struct.unpack(">4sq", header)
        length = end - at - 12 if length < 0 else length  # the last chunk may leave it open
        at += 12 + length
        if at > end:
            return None, True
        if kind == b"desc" and length >= 24:
            rate, packet_bytes, packet_frames = struct.unpack(">d8xII", file.read(24))
        elif kind == b"pakt" and length >= 16:
            (frames,) = struct.unpack(">8xq", file.read(16))
        elif kind == b"data" and packet_bytes and not frames:
            frames = (length - 4) // packet_bytes * packet_frames
    return frames / rate if frames > 0 and rate > 0 else None, False


def _number(track: dict[str, Any], key: str) -> float | None:
    match = re.match(r"\d+(\.\d+)?", str(track.get(key, "")))
    return float(match[0]) if match else None
