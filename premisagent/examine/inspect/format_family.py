"""Tell which validators' business a file is."""

import re
from collections.abc import Callable

from premisagent.examine.formats.sniff import FileType, sniff
from premisagent.model.inspection import Family, Identity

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
    FileType.ZIP: Family.ZIP,
    FileType.GZIP: Family.GZIP,
    FileType.PDF: Family.PDF,
    FileType.WAV: Family.WAV,
    FileType.FLAC: Family.FLAC,
    FileType.JPEG_2000_CODESTREAM: Family.JPEG_2000,
}
# What a file still starts as when it is too short or too damaged for libmagic.
_STARTS = {
    FileType.PNG: Family.PNG,
    FileType.JPEG: Family.JPEG,
    FileType.GIF: Family.GIF,
    FileType.TIFF: Family.TIFF,
    FileType.JP2: Family.JPEG_2000,
    FileType.OTHER_JPEG_2000: Family.JPEG_2000,
    FileType.MATROSKA: Family.AUDIOVISUAL,
    FileType.OGG: Family.AUDIOVISUAL,
}
_TEXT_STARTS = {".xml": (Family.XML, (b"<",)), ".json": (Family.JSON, (b"{", b"["))}
_BEFORE_TEXT = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
_CONTROLS = re.compile(rb"[\0-\x08\x0e-\x19]")


def family_of(
    identity: Identity, head: bytes, extension: str, ask_libmagic: Callable[[], str]
) -> Family:
    """Return the family by the identified format or, where no signature matched, by libmagic."""
    if (kind := sniff(head)) in _CONTAINERS:
        return _CONTAINERS[kind]
    if family := identity.certain and _by_mime(identity.mime, head):
        return family
    if kind.is_unclassed_recording and _CONTROLS.search(head):
        return Family.AUDIOVISUAL
    if identity.certain:
        is_xml = head.lstrip(_BEFORE_TEXT).startswith(b"<?xml") and "html" not in identity.mime
        return Family.XML if is_xml else Family.OTHER
    if family := _by_mime(ask_libmagic(), head) or _STARTS.get(kind):
        return family
    # JSON has no signature, and XML needs none.
    family, start = _TEXT_STARTS.get(extension.lower(), (Family.OTHER, ()))
    guessed = _by_mime(identity.mime, head) is family
    return family if guessed or head.lstrip(_BEFORE_TEXT).startswith(start) else Family.OTHER


def _by_mime(mime: str, head: bytes) -> Family | None:
    mime = re.split("[,;]", mime)[0].strip().lower()
    family = next((each for each, types in _BY_MIME.items() if re.fullmatch(types, mime)), None)
    # A playlist is text, and ffmpeg would open the files that it names.
    is_playlist = family is Family.AUDIOVISUAL and not _CONTROLS.search(head)
    return None if is_playlist else family
