"""Choose by a file's first bytes how to tell whether its end is missing.

Each check raises CutShortError. The readers in `images` make their own as they go.
"""

import re
from collections.abc import Callable

from premisagent.examine.extract.text import is_text
from premisagent.examine.extract.truncation import (
    chunks,
    documents,
    flac,
    headers,
    iso_media,
    packages,
    streams,
)
from premisagent.examine.formats.source import Source

Check = Callable[[Source], None]

# These may have nothing but text in their first bytes.
_ANY: dict[bytes, Check] = {
    rb"%PDF-\d": documents.pdf,
    rb"WARC/[01]\.\d+\r\n": packages.warc,
    rb"!<arch>\n": packages.ar,
    rb"SIMPLE  = {20}T": headers.fits,
    rb"P[456](?:\s|#[^\n]*\n)+\d+\s+\d+\s": headers.netpbm,
}
_BINARY: dict[bytes, Check] = {
    rb"(?:RIFF|RIFX|RF64|BW64)....[ -~]{4}": chunks.riff,
    rb"riff\x2e\x91\xcf\x11": chunks.wave64,
    rb"(?:AT&T)?FORM....[ -~]{4}": chunks.iff,
    rb"caff\0\x01": chunks.caf,
    rb"MThd\0\0\0\x06": chunks.midi,
    rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11": chunks.asf,
    rb"\.RMF\0\0\0": chunks.realmedia,
    rb"wvpk": chunks.wavpack,
    rb"\0\0\0\x0c(?:jP  |JXL )": iso_media.check,
    rb"\0...(?:ftyp|styp|moov|wide|free|skip|pnot)|....mdat": iso_media.check,
    rb"\x1a\x45\xdf\xa3": streams.matroska,
    rb"\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02\x01\x01\x02": streams.mxf,
    rb"FLV\x01.\0\0\0\x09": streams.flv,
    rb"OggS\0": streams.ogg,
    rb"(?:G.{187}){8}|(?:.{4}G.{187}){8}": streams.transport_stream,
    rb"\0\0\x01\xba": streams.program_stream,
    rb"fLaC": flac.check,
    rb"ID3[\2-\4]|\xff[\xe2-\xfd]": streams.audio_frames,
    rb"PK\x03\x04": packages.zip_file,
    rb"7z\xbc\xaf\x27\x1c": packages.sevenzip,
    rb"Rar!\x1a\x07\0": packages.rar4,
    rb"Rar!\x1a\x07\x01\0": packages.rar5,
    rb"\xfd7zXZ\0": packages.xz,
    rb".{257}ustar[\0 ]": packages.tar,
    rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": documents.ole,
    **headers.BY_SIGNATURE,
}


def _compiled(table: dict[bytes, Check]) -> list[tuple[re.Pattern[bytes], Check]]:
    return [(re.compile(pattern, re.DOTALL), check) for pattern, check in table.items()]


_FOR_TEXT, _FOR_BINARY = _compiled(_ANY), _compiled(_ANY | _BINARY)
_DISC_IMAGES = frozenset({"fmt/468", "fmt/1739", "fmt/1741", "fmt/1757"})


def check_for(head: bytes, puids: set[str]) -> Check | None:
    if puids & _DISC_IMAGES:  # their first 32 KiB may hold anything
        return headers.iso9660
    table = _FOR_TEXT if is_text(head) else _FOR_BINARY
    return next((check for pattern, check in table if pattern.match(head)), None)
