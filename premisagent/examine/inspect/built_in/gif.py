"""Follow a GIF file's blocks to its end marker, and decode each frame."""

import io
import struct

from PIL import GifImagePlugin, Image

from premisagent.examine.formats import gif
from premisagent.examine.formats.errors import InvalidError
from premisagent.examine.formats.sniff import FileType, sniff
from premisagent.examine.formats.source import Source

Image.MAX_IMAGE_PIXELS = None


def validate(source: Source) -> list[str]:
    count = 0
    if sniff(*source.unpack("13s", 0)) is not FileType.GIF:
        raise InvalidError("it does not start with GIF's signature")
    for count, (width, height, pixels) in enumerate(gif.frames(source, allow_stray_bytes=False), 1):
        _decode(f"frame {count}", width, height, source.read(pixels.start, pixels.length))
    if not count:
        raise InvalidError("it has no image")
    return []


def _decode(what: str, width: int, height: int, coded: bytes) -> None:
    """Give Pillow the frame as a file by itself, or it would read on into the next for pixels."""
    if not (width and height and 0 < coded[0] < 12):
        raise InvalidError(f"the header of {what} has values that GIF does not allow")
    alone = b"GIF89a" + struct.pack("<HH3xc4xHHx", width, height, b",", width, height)
    try:
        GifImagePlugin.GifImageFile(io.BytesIO(alone + coded)).load()
    except OSError:
        raise InvalidError(f"the image data of {what} cannot be decoded") from None
