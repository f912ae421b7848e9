"""Audio and video, through MediaInfo."""

import json
import re
from typing import Any, BinaryIO

from pymediainfo import MediaInfo

from premisagent.examine.extractors.findings import Findings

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


def extract(file: BinaryIO, found: Findings) -> None:
    # Given a stream and no name, MediaInfo has no place from which to follow references.
    answer = MediaInfo.parse(file, output="JSON", full=False, encoding_errors="replace")
    general, *tracks = (json.loads(answer, strict=False)["media"] or {"track": [{}]})["track"]
    found.state(duration=_number(general, "Duration"), bitRate=_number(general, "OverallBitRate"))
    found.made_by(general.get("Encoded_Application") or general.get("Encoded_Library"))
    found.made_at(general.get("Encoded_Date"))
    for track in tracks:
        if track["@type"] != "Menu":
            numbers = {name: _number(track, key) for key, name in _NUMBERS.items()}
            words = {name: track.get(key) for key, name in _WORDS.items()}
            codec = track.get("Format") or track.get("CodecID", "")
            found.track(codec, trackType=track["@type"].lower(), **numbers, **words)
    if general.get("extra", {}).get("IsTruncated") == "Yes":
        found.complain("it is cut short")
    if not tracks:
        raise ValueError("no track can be read; it is damaged, cut short, or of an unknown kind")


def _number(track: dict[str, Any], key: str) -> float | None:
    match = re.match(r"\d+(\.\d+)?", str(track.get(key, "")))
    return float(match[0]) if match else None
