"""Tell from a file's first bytes what type it is, and how to see whether its end is missing."""

import re
from collections.abc import Callable
from enum import Enum

from premisagent.examine.formats import boxes, caf, pdf, riff, zip_file
from premisagent.examine.formats.cut_short import flac, headers, ole, packages, recordings
from premisagent.examine.formats.cut_short.headers import stated
from premisagent.examine.formats.source import Source

HEAD = 4096
"""How much of a file `sniff` and `is_text` should be given."""


class FileType(Enum):
    """The pattern of a type's first bytes, and its length check. The first that matches counts.

    A check raises CutShortError. Most images have none here, as their readers raise it.
    """

    def __init__(self, signature: bytes, check: Callable[[Source], None] | None = None) -> None:
        self.signature, self.check = signature, check

    PDF = rb"%PDF-", pdf.require_whole
    WARC = rb"WARC/[01]\.\d+\r\n", packages.warc
    AR = rb"!<arch>\n", packages.ar
    FITS = rb"SIMPLE  = {20}T", headers.fits
    NETPBM = rb"P[456](?:\s|#[^\n]*\n)+\d+\s+\d+\s", headers.netpbm
    TAR = rb".{257}ustar[\0 ]", packages.tar  # early, as it starts with a name that may be anything

    JPEG = rb"\xff\xd8\xff"
    PNG = rb"\x89PNG\r\n"
    TIFF = rb"II[*+]\0|MM\0[*+]"
    OLYMPUS_OR_PANASONIC_RAW = rb"IIU\0|(?:IIR[OS]|MMOR)(?:\x08\0\0\0|\0\0\0\x08)"
    FUJIFILM_RAW = rb"FUJIFILMCCD-RAW "
    GIF = rb"GIF8[79]a"
    BMP = rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0"
    DPX = rb"(?:SDPX|XPDS)....[Vv]\d"
    JPEG_2000_CODESTREAM = rb"\xff\x4f\xff\x51"

    WEBP = rb"RIFF....WEBP", riff.require_whole
    WAV = rb"(?:RIFF|RIFX|RF64|BW64)....WAVE", riff.require_whole
    AIFF = rb"FORM....AIF[FC]", riff.require_whole
    OTHER_RIFF_OR_IFF = rb"(?:RIFF|RIFX|RF64|BW64|(?:AT&T)?FORM)....[ -~]{4}", riff.require_whole
    WAVE64 = rb"riff\x2e\x91\xcf\x11", stated("<Q", 16)
    CAF = rb"caff\0\x01", caf.require_whole
    MIDI = rb"MThd\0\0\0\x06", recordings.midi
    ASF = rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11", recordings.asf
    REALMEDIA = rb"\.RMF\0\0\0", recordings.realmedia
    WAVPACK = rb"wvpk", recordings.wavpack

    JP2 = rb"\0\0\0\x0cjP  \r\n\x87\n....ftyp(?!mj)", boxes.require_whole
    OTHER_JPEG_2000 = rb"\0\0\0\x0cjP  \r\n", boxes.require_whole
    HEIF = rb"\0\0..ftyp(?:hei[cxms]|hev[cxms]|avi[fs]|m[is]f[12])", boxes.require_whole
    CANON_CR3 = rb"\0\0..ftypcrx ", boxes.require_whole
    OTHER_BOXES = rb"\0\0\0\x0c(?:jP  |JXL )", boxes.require_whole
    MP4 = rb"\0...(?:ftyp|styp|moov|wide|free|skip|pnot)|....mdat", boxes.require_whole

    MATROSKA = rb"\x1a\x45\xdf\xa3", recordings.matroska
    MXF = rb"\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02\x01\x01\x02", recordings.mxf
    FLV = rb"FLV\x01.\0\0\0\x09", recordings.flv
    OGG = rb"OggS\0", recordings.ogg
    TRANSPORT_STREAM = rb"(?:G.{187}){8}|(?:.{4}G.{187}){8}", recordings.transport_stream
    PROGRAM_STREAM = rb"\0\0\x01\xba", recordings.program_stream
    DV = rb"\x1f\x07\0[\x3f\xbf]"
    FLAC = rb"fLaC", flac.require_whole
    AUDIO_FRAMES = rb"ID3[\2-\4]|\xff[\xe2-\xfd]", recordings.audio_frames

    ZIP = rb"PK\x03\x04", zip_file.require_whole
    SEVENZIP = rb"7z\xbc\xaf\x27\x1c", packages.sevenzip
    RAR_4 = rb"Rar!\x1a\x07\0", packages.rar4
    RAR_5 = rb"Rar!\x1a\x07\x01\0", packages.rar5
    XZ = rb"\xfd7zXZ\0", packages.xz
    GZIP = rb"\x1f\x8b\x08"
    BZIP2 = rb"BZh[1-9]1AY&SY"
    ARJ = rb"\x60\xea"
    OLE2 = rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", ole.require_whole

    AU = rb"\.snd\0\0", stated(">II", 4)
    DSF = rb"DSD \x1c\0{7}", stated("<Q", 12)
    DSDIFF = rb"FRM8\0\0", stated(">Q", 4, plus=12)
    MONKEYS_AUDIO = rb"MAC [\x8c-\xff]\x0f..\x34\0\0\0", stated("<5I4xI", 8)
    SWF = rb"FWS[\x01-\x32]", stated("<I", 4)
    CINEON = rb"\x80\x2a\x5f\xd7", stated(">I", 20)
    CINEON_LITTLE_ENDIAN = rb"\xd7\x5f\x2a\x80", stated("<I", 20)
    ICNS = rb"icns\0", stated(">I", 4)
    EMF = rb"\x01\0\0\0.{36} EMF", stated("<I", 48)
    ICC_PROFILE = rb"\0.{35}acsp", stated(">I", 0)
    WOFF = rb"wOF[F2](?:\0\x01\0\0|OTTO|true|ttcf)", stated(">I", 8)
    GLTF = rb"glTF[\x01\x02]\0\0\0", stated("<I", 8)
    CAB = rb"MSCF\0\0\0\0", stated("<I", 8)
    CHM = rb"ITSF\x03\0\0\0\x60\0\0\0.{84}\xfe\x01\0\0", stated("<Q", 104)
    PST = rb"!BDN....SM[\x17\x24]\0", stated("<Q", 184)
    PST_ANSI = rb"!BDN....SM[\x0e\x0f]\0", stated("<I", 168)
    SHAPEFILE = rb"\0\0\x27\x0a\0{20}....\xe8\x03\0\0", stated(">I", 24, times=2)
    ICO = rb"\0\0[\x01\x02]\0[^\0]\0", headers.icon
    FONT = rb"(?:\0\x01\0\0|OTTO|true)\0[\x04-\x40].{6}[A-Za-z][ -~]{3}", headers.font
    BINARY_EPS = rb"\xc5\xd0\xd3\xc6", headers.encapsulated_postscript
    SQLITE = rb"SQLite format 3\0", headers.sqlite
    DBASE = (
        rb"[\x03\x30\x83\x8b\xf5].[\x01-\x0c][\x01-\x1f].{8}\0\0.{18}\w[\w\0].{8}\0[CDFLMN]",
        headers.dbase,
    )
    HDF5 = rb"\x89HDF\r\n\x1a\n[\0-\x03]", headers.hdf5
    ELF = rb"\x7fELF[\x01\x02]{2}\x01", headers.elf
    WINDOWS_PROGRAM = rb"MZ", headers.windows_program
    LAS = rb"LASF.{20}\x01[\0-\x04]", headers.las
    PHOTOSHOP = rb"8BPS\0[\x01\x02]", headers.photoshop
    DICOM = rb".{128}DICM\x02\0", headers.dicom

    UNKNOWN = rb""

    @property
    def is_unclassed_recording(self) -> bool:
        """Tell whether PRONOM knows it by extension at most, or fido gives it no class."""
        return self in (FileType.WAVPACK, FileType.CAF, FileType.DV, FileType.TRANSPORT_STREAM)


BYTE_ORDER_MARKS = {
    b"\xff\xfe\0\0": "UTF-32LE",
    b"\0\0\xfe\xff": "UTF-32BE",
    b"\xff\xfe": "UTF-16LE",
    b"\xfe\xff": "UTF-16BE",
    b"\xef\xbb\xbf": "UTF-8",
}
# The group is empty and comes last, so that a pattern's first byte can rule it out at once.
_SIGNATURES = re.compile(
    b"|".join(b"(?:%b)(?P<%b>)" % (each.signature, each.name.encode()) for each in FileType),
    re.DOTALL,
)
_BINARY = re.compile(rb"[\x00-\x06\x0e-\x19\x1c-\x1f]")


def sniff(head: bytes) -> FileType:
    """Return the type that these first bytes show. Text may start with a signature by chance."""
    match = _SIGNATURES.match(head)
    return FileType[match.lastgroup] if match and match.lastgroup else FileType.UNKNOWN


def is_text(head: bytes) -> bool:
    return bool(head) and (head.startswith(tuple(BYTE_ORDER_MARKS)) or not _BINARY.search(head))
