"""Scan a folder, and compare its properties with what independent tools say."""

import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from fractions import Fraction
from pathlib import Path

import premisagent
from premisagent.rdf.sidecar.read import from_turtle
from scripts.benchmarks.measuring import require


def output(*command):
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    return done.stdout + done.stderr * bool(done.returncode)


def exiftool(path):
    (tags,) = json.loads(output("exiftool", "-json", "-n", path))
    per_metre = tags.get("PixelsPerUnitX") if tags.get("PixelUnits") == 1 else None
    bits = tags.get("BitsPerSample") or tags.get("BitDepth") or tags.get("BitsPerComponent", -1) + 1
    return {
        "width": tags.get("ImageWidth"),
        "height": tags.get("ImageHeight"),
        "bitDepth": str(bits).split()[0] if bits else None,
        "xResolution": per_metre and per_metre * 0.0254,
        "iccProfile": tags.get("ProfileDescription"),
        "pageCount": tags.get("Pages") or tags.get("Document-statisticPage-count"),
        "slideCount": tags.get("Slides") or None,
    }


def poppler(path):
    said = output("pdfinfo", "-isodates", path)
    if "Incorrect password" in said:
        return {"locked": "true"}
    info = dict(re.findall(r"(?m)^([^:]+): *(.*)$", said))
    fonts = re.findall(
        r"(?m)^(\S+).* no +(?:yes|no) +(?:yes|no) +\d+ +\d+$", output("pdffonts", path)
    )
    permissions = info["Encrypted"]
    return {
        "locked": str(permissions != "no").lower(),
        "printing denied": str("print:no" in permissions).lower(),
        "copying denied": str("copy:no" in permissions).lower(),
        "pageCount": info["Pages"],
        "isTagged": str(info["Tagged"] == "yes").lower(),
        "hasJavaScript": str(info["JavaScript"] == "yes").lower(),
        "attachmentCount": output("pdfdetach", "-list", path).split()[0],
        "fontNotEmbedded": " ".join(sorted(set(fonts))),
        "application": (info.get("Creator") or info.get("Producer", "")).strip(),
    }


def ffprobe(path):
    said = json.loads(
        output("ffprobe", "-v", "0", "-of", "json", "-show_format", "-show_streams", path)
    )
    first = said["streams"][0]
    return {
        "duration": said["format"].get("duration"),
        "bitRate": said["format"].get("bit_rate"),
        "tracks": len(said["streams"]),
        "track width": first.get("width"),
        "track height": first.get("height"),
        "track frameRate": first.get("width") and float(Fraction(first["avg_frame_rate"])),
        "track sampleRate": first.get("sample_rate"),
        "track audioChannelNumber": first.get("channels"),
    }


def ours(traits):
    values = {"fontNotEmbedded": "", "tracks": len(traits.tracks)}
    for each in traits.properties:
        values[each.name] = f"{values.get(each.name, '')} {each.value}".strip()
    for each in traits.tracks[0].properties if traits.tracks else ():
        values[f"track {each.name}"] = each.value
    notes = " ".join(each.note for each in traits.inhibitors)
    return values | {
        "duration": values.get("duration", "").strip("PTS"),
        "locked": str(bool(notes)).lower(),
        "printing denied": str("printing is" in notes).lower(),
        "copying denied": str("copying" in notes).lower(),
        "application": traits.applications[0].label if traits.applications else "",
    }


def agree(one, other):
    try:
        return abs(float(one) - float(other)) <= 0.001 * float(other)
    except (TypeError, ValueError):
        return str(one) == str(other)


def main(folder):
    require("exiftool", "libimage-exiftool-perl"), require("pdfinfo", "poppler-utils")
    require("ffprobe", "ffmpeg")
    compared, differing = Counter(), Counter()
    with tempfile.TemporaryDirectory() as records:
        premisagent.scan(folder, sidecar_dir=records)
        for sidecar in sorted(Path(records).rglob("*.premis.ttl")):
            file = from_turtle(sidecar.read_bytes()).file
            path, mine = file.location.path, ours(file.traits)
            tool = (
                poppler
                if file.mime == "application/pdf"
                else ffprobe
                if file.traits.tracks
                else exiftool
            )
            if tool is exiftool and not {"width", "hasMacros"} & mine.keys():
                continue
            for name, theirs in tool(path).items():
                compared[tool.__name__] += theirs is not None
                if theirs is not None and not agree(mine.get(name), theirs):
                    differing[tool.__name__] += 1
                    other = f"{tool.__name__} says {theirs!r}"
                    print(f"{Path(path).name}: {name} is {mine.get(name)!r}; {other}")
    for tool, count in compared.items():
        print(f"{tool}: {count - differing[tool]} of {count} values agree")


main(sys.argv[1])
