"""Extract the properties of audio and video, through MediaInfo."""

import json
import re
from typing import Any

from pymediainfo import MediaInfo

from premisagent.examine.extract import durations
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.cut_short.choose_check import length_check
from premisagent.examine.formats.errors import CutShortError, FormatError
from premisagent.examine.formats.sniff import HEAD
from premisagent.examine.formats.source import Source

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
_WORDS = {
    "CodecID": "codecId",
    "ColorSpace": "colourSpace",
    "ChromaSubsampling": "chromaSubsampling",
}


def extract(source: Source, found: TraitsBuilder) -> None:
    # Given a stream and no name, MediaInfo has no place from which to follow references.
    answer = MediaInfo.parse(source.file, output="JSON", full=False, encoding_errors="replace")
    general, *tracks = (json.loads(answer, strict=False)["media"] or {"track": [{}]})["track"]
    # MediaInfo also says so of a file with a tag at its end, so our own check comes first.
    is_truncated = general.get("extra", {}).get("IsTruncated") == "Yes"
    if is_truncated and not length_check(source.read(0, HEAD)):
        found.set_cut_short(CutShortError("it has fewer bytes than it states"))
    if measure := durations.measure_for(source):
        seconds = None if found.cut_short else measure(source)
        general["OverallBitRate"] = 8 * source.size / seconds if seconds else None
        for each in (general, *tracks):
            each["Duration"] = seconds and f"{seconds:f}"
            if each.get("Format") != "PCM":
                each["BitRate"] = None
    if found.cut_short:  # its rates would be the bytes that are left over the time that was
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
    if not tracks:
        raise FormatError("no track can be read; it is damaged, or of an unknown kind")


def _codec(track: dict[str, Any]) -> str:
    codec = str(track.get("Format") or track.get("CodecID", ""))
    layer = re.match(r"Layer \d", str(track.get("Format_Profile")))
    return f"{codec} {layer[0]}" if layer and codec == "MPEG Audio" else codec


def _number(track: dict[str, Any], key: str) -> float | None:
    match = re.match(r"\d+(\.\d+)?", str(track.get(key, "")))
    return float(match[0]) or None if match else None  # a streamed header has zeros
