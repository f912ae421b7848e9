"""Whatever is done to a file, a built-in validator gives a verdict, and raises nothing else.

`FUZZ_ROUNDS=20000 scripts/test -k fuzz` goes on for longer.
"""

import os
import random
import struct
import zipfile

import pytest

from tests.support import samples
from tests.support import sound_files as make

_ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 40))
_EDGES = (0, 1, 0x7F, 0x80, 0xFF, 0xFFFF, 0x7FFFFFFF, 0xFFFFFFFF)
_SMALL = (16, 12)


def _rf64():
    plain = samples.wav(bytes(40))
    return b"RF64\xff\xff\xff\xffWAVEds64" + struct.pack("<IQQ12x", 28, 112, 40) + plain[12:]


_SEEDS = {
    "png": lambda: [make.image("PNG", mode, _SMALL) for mode in ("RGB", "P", "1")],
    "gif": lambda: [make.image("GIF", "P", _SMALL, comment="a", bits=2)],
    "jpeg": lambda: [make.image("JPEG", "RGB", _SMALL, progressive=each) for each in (0, 1)],
    "tiff": lambda: [
        samples.tiff(),
        make.image("TIFF", "RGB", _SMALL, big_tiff=True),
        make.image("TIFF", "1", _SMALL, compression="group4"),
        *(
            make.image("TIFF", "RGB", _SMALL, compression=each)
            for each in ("tiff_lzw", "tiff_adobe_deflate", "packbits", "jpeg")
        ),
    ],
    "wav": lambda: [samples.wav(bytes(40)), _rf64()],
    "gzip": lambda: [make.whole()["a.gz"] * 2],
    "zip": lambda: [
        make.zipped(method, a="one " * 9, b="two")
        for method in (zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
    ],
    "xml": lambda: [samples.xml(), samples.xml().decode().encode("utf-16")],
    "json": lambda: [b'{"a": [1, 2.5e3, null, "\\u00e9"]}'],
    "pdf": lambda: [samples.pdf(), make.pdf(make.image("JPEG", "L", _SMALL))],
    "jpeg2000": lambda: [make.image("JPEG2000", "RGB", _SMALL)],
}


def _mutated(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice((1, 1, 2, 5))):
        at, width = chance.randrange(len(data) + 1), chance.choice((1, 2, 4))
        match chance.randrange(6):
            case 0:
                del data[at : at + chance.choice((1, 4, len(data)))]
            case 1:
                data[at:at] = data[chance.randrange(len(data) + 1) :][:20]
            case 2:
                edge = chance.choice(_EDGES) % 256**width
                data[at : at + width] = edge.to_bytes(width, chance.choice(("big", "little")))
            case 3:
                data[at : at + 1] = [chance.randrange(20)]
            case _:
                data[at : at + 1] = chance.randbytes(1)
    return bytes(data)


def _with_right_checksums(png):
    """Or else no change would get past the first check."""
    at, chunks = 8, []
    while at + 12 <= len(png):
        end = at + 8 + int.from_bytes(png[at : at + 4])
        chunks.append(make.png_chunk(png[at + 4 : at + 8], png[at + 8 : end]))
        at = end + 4
    return png[:8] + b"".join(chunks)


@pytest.mark.parametrize("module", _SEEDS)
def test_a_mutated_file_gets_a_verdict(judge, module):
    seeds, chance, verdicts = _SEEDS[module](), random.Random(module), set()
    assert {judge(module, each).partition(":")[0] for each in seeds} == {"valid"}
    for _ in range(_ROUNDS):
        data = _mutated(chance.choice(seeds), chance)
        if module == "png" and chance.random() < 0.7:
            data = _with_right_checksums(data)
        verdicts.add(judge(module, data).partition(":")[0])
    assert "invalid" in verdicts
