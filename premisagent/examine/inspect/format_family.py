"""Tell which validators' business a file is."""

import re
from collections.abc import Callable

from premisagent.examine.extract.extractors import RECORDING
from premisagent.model.inspection import Family, Identity

HEAD = 4096
_BY_MIME = {
    Family.PDF: r"application/pdf",
    Family.JPEG_2000: r"image/(jp2|jpx|jph|jphc|j2c|x-jp2-codestream)",
    Family.PNG: r"image/(png|apng|vnd\.mozilla\.apng)",
    Family.TIFF: r"image/(tiff|tiff-fx|dng|x-adobe-dng|x-raw-adobe)",
    Family.JPEG: r"image/jpeg",
    Family.GIF: r"image/gif",
    Family.WAV: r"audio/(x-wav|wav|wave|vnd\.wave)",
    Family.FLAC: r"audio/(x-)?flac",
    Family.AIFF: r"audio/(x-)?aiff",
    Family.XML: r".*[/+]xml",
    Family.JSON: r".*[/+]json",
    Family.GZIP: r"application/(x-)?gzip",
    Family.ZIP: r".*[/+]zip",
    Family.AUDIOVISUAL: r"(audio|video)/(?!.*midi).*|application/(mxf|ogg|mp4|vnd\.ms-asf"
    r"|vnd\.rn-realmedia)",
}
# Hundreds of formats are built on these, under MIME types of their own or under none.
_CONTAINERS = {
    Family.ZIP: rb"PK\x03\x04",
    Family.GZIP: rb"\x1f\x8b\x08",
    Family.PDF: rb"%PDF-",
    Family.WAV: rb"(RIFF|RF64|BW64)....WAVE",
    Family.FLAC: rb"fLaC",
    Family.JPEG_2000: rb"\xff\x4f\xff\x51",
}
# What a file still starts with when it is too short or too damaged for libmagic.
_STARTS = {
    Family.PNG: rb"\x89PNG\r\n",
    Family.JPEG: rb"\xff\xd8\xff",
    Family.GIF: rb"GIF8[79]a",
    Family.TIFF: rb"II[*+]\0|MM\0[*+]",
    Family.JPEG_2000: rb"\0\0\0\x0cjP  \r\n",
    Family.AUDIOVISUAL: rb"\x1aE\xdf\xa3|OggS\0",
}
_TEXT_STARTS = {".xml": (Family.XML, (b"<",)), ".json": (Family.JSON, (b"{", b"["))}
_BEFORE_TEXT = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
_CONTROLS = re.compile(rb"[\0-\x08\x0e-\x19]")


def family_of(
    identity: Identity, head: bytes, extension: str, ask_libmagic: Callable[[], str]
) -> Family:
    """The identified format decides. Where no signature matched, libmagic does."""
    if container := _by_start(_CONTAINERS, head):
        return container
    if family := identity.certain and _by_mime(identity.mime, head):
        return family
    if RECORDING.match(head) and _CONTROLS.search(head):
        return Family.AUDIOVISUAL
    if identity.certain:
        is_xml = head.lstrip(_BEFORE_TEXT).startswith(b"<?xml") and "html" not in identity.mime
        return Family.XML if is_xml else Family.OTHER
    if family := _by_mime(ask_libmagic(), head) or _by_start(_STARTS, head):
        return family
    # JSON has no signature, and XML needs none.
    family, start = _TEXT_STARTS.get(extension.lower(), (Family.OTHER, ()))
    guessed = _by_mime(identity.mime, head) is family
    return family if guessed or head.lstrip(_BEFORE_TEXT).startswith(start) else Family.OTHER


def _by_start(patterns: dict[Family, bytes], head: bytes) -> Family | None:
    return next((each for each, start in patterns.items() if re.match(start, head, re.S)), None)


def _by_mime(mime: str, head: bytes) -> Family | None:
    mime = re.split("[,;]", mime)[0].strip().lower()
    family = next((each for each, types in _BY_MIME.items() if re.fullmatch(types, mime)), None)
    # A playlist is text, and ffmpeg would open the files that it names.
    is_playlist = family is Family.AUDIOVISUAL and not _CONTROLS.search(head)
    return None if is_playlist else family
