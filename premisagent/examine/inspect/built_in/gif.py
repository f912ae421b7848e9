"""Follow a GIF file's blocks to its end marker, and decode each frame."""

import io
import struct
from typing import BinaryIO

from PIL import GifImagePlugin, Image

from premisagent.examine.inspect.answers import InvalidError, read_exactly

Image.MAX_IMAGE_PIXELS = None


def validate(file: BinaryIO) -> list[str]:
    header = read_exactly(file, 13, "its header")
    if header[:6] not in (b"GIF87a", b"GIF89a"):
        raise InvalidError("it does not start with GIF's signature")
    _skip_palette(file, header[10])
    frames = 0
    while (kind := file.read(1)) != b";":
        if kind == b",":
            frames += 1
            _frame(file, frames)
        elif kind == b"!":
            read_exactly(file, 1, "an extension")
            _blocks(file, "an extension")
        elif not kind:
            raise InvalidError("it is cut short: it has no end marker")
        else:
            raise InvalidError(f"the block at byte {file.tell() - 1:,} is of no known kind")
    if not frames:
        raise InvalidError("it has no image")
    return []


def _skip_palette(file: BinaryIO, flags: int) -> None:
    if flags & 0x80:
        read_exactly(file, 6 << (flags & 7), "a palette")


def _blocks(file: BinaryIO, what: str) -> bytearray:
    data = bytearray()
    while True:
        data += (length := read_exactly(file, 1, what))
        if not length[0]:
            return data
        data += read_exactly(file, length[0], what)


def _frame(file: BinaryIO, number: int) -> None:
    """Pillow gets the frame as a file by itself, or it would read on into the next for pixels."""
    what = f"frame {number}"
    width, height, flags = struct.unpack("<4xHHB", read_exactly(file, 9, what))
    _skip_palette(file, flags)
    code_size, coded = read_exactly(file, 1, what), _blocks(file, what)
    if not (width and height and 0 < code_size[0] < 12):
        raise InvalidError(f"the header of {what} has values that GIF does not allow")
    alone = b"GIF89a" + struct.pack("<HH3xc4xHHx", width, height, b",", width, height)
    try:
        GifImagePlugin.GifImageFile(io.BytesIO(alone + code_size + coded)).load()
    except OSError:
        raise InvalidError(f"the image data of {what} cannot be decoded") from None
