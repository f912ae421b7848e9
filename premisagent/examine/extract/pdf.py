"""Extract the properties and restrictions of a PDF, through pikepdf."""

import re
from collections.abc import Iterator
from typing import Any, BinaryIO

import pikepdf

from premisagent.examine.extract.traits_builder import OPENING, TraitsBuilder
from premisagent.examine.formats.errors import FormatError, InvalidError
from premisagent.examine.formats.pdf import without_stream_name
from premisagent.examine.formats.source import Source
from premisagent.model.traits import Lock

NAME, VERSION = "pikepdf", pikepdf.__version__

# A bit of /P, the first revision of the security handler that has it, and what it allows.
_PERMISSIONS = (
    (3, 2, "printing", "prt"),
    (4, 2, "changing the content", "mod"),
    (5, 2, "copying text and graphics", "ext"),
    (6, 2, "annotating", "mod"),
    (9, 3, "filling in forms", "mod"),
    (10, 3, "extracting text for accessibility", "ext"),
    (11, 3, "assembling pages", "mod"),
    (12, 3, "printing at full quality", "prt"),
)
_PDFA, _PDFUA = "www.aiim.org/pdfa/ns/id/", "www.aiim.org/pdfua/ns/id/"
_XMP_BASIC, _XMP_PDF = "ns.adobe.com/xap/1.0/", "ns.adobe.com/pdf/1.3/"
_WINDOW = 4 << 20
_LARGEST_XMP = 128 << 20
_MOST_FONTS = 50
_ENTITIES = {"amp": "&", "lt": "<", "gt": ">", "quot": '"', "apos": "'"}
_REFERENCE = re.compile(r"&(?:(amp|lt|gt|quot|apos)|#0*(\d{1,7})|#x0*([0-9a-fA-F]{1,6}));")
# Keys that lead back, to the tags, to a form's spare fonts, or only to numbers and names.
_KEYS = """StructTreeRoot DR Dests Dest Parent P Type Subtype Filter Widths W Encoding Length
    FontDescriptor ToUnicode Contents ProcSet MediaBox CropBox BleedBox TrimBox ArtBox BBox Rect
    ColorSpace"""
_SKIPPED_KEYS = {"/" + key for key in _KEYS.split()}


def extract(source: Source, found: TraitsBuilder) -> None:
    try:
        with _open(source.file, found) as document:
            try:
                _read(document, found)
            finally:
                for warning in document.get_warnings():
                    found.add_complaint(f"qpdf warns: {without_stream_name(warning)}")
    except pikepdf.PasswordError:
        _describe_locked(source, found)
    except pikepdf.PdfError as error:
        if "encryption filter" in str(error):
            found.add_inhibitor("it is encrypted for a certificate or by a rights server", OPENING)
            raise FormatError("it is encrypted, so its other properties cannot be read") from None
        raise InvalidError("its structure cannot be read") from None


def _open(file: BinaryIO, found: TraitsBuilder) -> pikepdf.Pdf:
    """Open it, and note if it had to be mended, which pikepdf would do without a word."""
    try:
        return pikepdf.open(file, inherit_page_attributes=False, attempt_recovery=False)
    except pikepdf.PdfError:
        document = pikepdf.open(file, inherit_page_attributes=False)
        if not found.cut_short:
            found.add_complaint("it is damaged: its table of objects had to be rebuilt")
        return document


def _read(document: pikepdf.Pdf, found: TraitsBuilder) -> None:
    if document.is_encrypted:
        encryption = document.encryption
        locks = _locks(is_aes="aes" in encryption.stream_method.name)
        if not _permissions(encryption.P, encryption.R, locks, found):
            found.add_inhibitor("an owner password guards its security settings", ("mod",), *locks)
    root, info = document.Root, document.trailer.get("/Info")
    found.add_properties(
        pageCount=len(document.pages), isTagged=_at(root, "/MarkInfo", "/Marked") is True
    )
    xmp = _metadata(_at(root, "/Metadata"), found)
    part = _xmp(xmp, _PDFA, "part")
    found.add_properties(
        pdfaClaim=part and part + _xmp(xmp, _PDFA, "conformance").lower(),
        pdfuaClaim=_xmp(xmp, _PDFUA, "part"),
    )
    found.add_application(_text(info, "/Creator") or _xmp(xmp, _XMP_BASIC, "CreatorTool"))
    found.add_application(_text(info, "/Producer") or _xmp(xmp, _XMP_PDF, "Producer"))
    found.set_created(_text(info, "/CreationDate"))
    found.set_created(_xmp(xmp, _XMP_BASIC, "CreateDate"))
    _contents(document, found)


def _metadata(stream: Any, found: TraitsBuilder) -> str:
    """Return the XMP, in which history and thumbnails can put megabytes before the PDF/A claim."""
    try:
        data = stream.read_bytes() if isinstance(stream, pikepdf.Stream) else b""
    except pikepdf.PdfError:
        found.add_complaint("its XMP metadata cannot be read")
        return ""
    return data[:_LARGEST_XMP].decode(errors="replace")


def _contents(document: pikepdf.Pdf, found: TraitsBuilder) -> None:
    attachments, signatures, scripts = set(), 0, False
    fonts: set[str] = set()
    for node, keys in _dictionaries(document):
        if "/EF" in keys and isinstance(
            embedded := _at(node, "/EF", "/F") or _at(node, "/EF", "/UF"), pikepdf.Stream
        ):
            attachments.add(embedded.objgen)
        scripts = scripts or "/JS" in keys
        signatures += "/ByteRange" in keys and "/Contents" in keys
        if "/BaseFont" in keys and "/DescendantFonts" not in keys and "/CharProcs" not in keys:
            files = ("/FontFile", "/FontFile2", "/FontFile3")
            if all(_at(node, "/FontDescriptor", name) is None for name in files):
                fonts.add(_font_name(node["/BaseFont"].unparse()[1:]))
    found.add_properties(
        attachmentCount=len(attachments), hasJavaScript=scripts, signatureCount=signatures
    )
    for font in sorted(fonts)[:_MOST_FONTS]:
        found.add_properties(fontNotEmbedded=font)


def _font_name(written: bytes) -> str:
    name = re.sub(rb"#([0-9a-fA-F]{2})", lambda code: bytes([int(code[1], 16)]), written)
    try:
        return name.decode()
    except UnicodeDecodeError:  # nothing says which legacy encoding it is, so its bytes stay hex
        return "".join(chr(byte) if byte < 0x80 else f"#{byte:02x}" for byte in name)


def _dictionaries(document: pikepdf.Pdf) -> Iterator[tuple[Any, set[str]]]:
    """Yield each dictionary that the document uses."""
    stack: list[Any] = [document.Root]
    seen: set[tuple[int, int]] = set()
    while stack:
        node = stack.pop()
        if node.is_indirect:
            if node.objgen in seen:
                continue
            seen.add(node.objgen)
        if isinstance(node, pikepdf.Array):
            children: list[Any] = list(node)
        elif isinstance(node, pikepdf.Dictionary | pikepdf.Stream):
            keys = node.keys()
            yield node, keys
            children = [node.get(key) for key in keys - _SKIPPED_KEYS]
        else:
            continue
        stack += [child for child in children if isinstance(child, pikepdf.Object)]


def _at(node: Any, *keys: str) -> Any:
    for key in keys:
        node = node.get(key) if isinstance(node, pikepdf.Dictionary) else None
    return node


def _text(node: Any, key: str) -> str:
    value = _at(node, key)
    return str(value).strip() if isinstance(value, pikepdf.String) else ""


def _xmp(xmp: str, namespace: str, name: str) -> str:
    """Find one simple property, as an element or an attribute, without parsing foreign XML."""
    declared = rf"""xmlns:([\w.-]+)\s*=\s*["']https?://{re.escape(namespace)}["']"""
    for prefix in dict.fromkeys(re.findall(declared, xmp)):
        term = re.escape(f"{prefix}:{name}")
        attribute = rf"""\s{term}\s*=\s*(?:"([^"<]*)"|'([^'<]*)')"""
        element = rf"<{term}(?:\s[^<>]*)?(?<!/)>([^<]*)"
        if match := re.search(f"{attribute}|{element}", xmp):
            return _REFERENCE.sub(_character, match[1] or match[2] or match[3] or "").strip()
    return ""


def _character(reference: re.Match[str]) -> str:
    if reference[1]:
        return _ENTITIES[reference[1]]
    code = int(reference[2]) if reference[2] else int(reference[3], 16)
    return chr(code) if code <= 0x10FFFF else reference[0]


def _locks(is_aes: bool) -> tuple[Lock, ...]:
    return (Lock.PASSWORD, Lock.AES) if is_aes else (Lock.PASSWORD,)


def _permissions(allowed: int, revision: int, locks: tuple[Lock, ...], found: TraitsBuilder) -> int:
    denied = [
        each for each in _PERMISSIONS if revision >= each[1] and not allowed >> (each[0] - 1) & 1
    ]
    for _, _, what, code in denied:
        found.add_inhibitor(f"{what} is not allowed", (code,), *locks)
    return len(denied)


def _describe_locked(source: Source, found: TraitsBuilder) -> None:
    """Add its inhibitors from the encryption dictionary, which lies unencrypted near one end."""
    data = source.read(0, _WINDOW) + source.tail(min(_WINDOW, source.size - _WINDOW))
    handler = re.search(rb"/Filter\s*/Standard", data)
    near = b""
    if handler:
        start = data.rfind(b" obj", 0, handler.start())
        near = data[max(start, 0) : handler.end() + 2048].partition(b"endobj")[0]
    locks = _locks(is_aes=b"/AESV" in near)
    found.add_inhibitor("a password is needed to open it", OPENING, *locks)
    allowed, revision = re.search(rb"/P\s*(-?\d{1,10})", near), re.search(rb"/R\s*(\d)", near)
    if allowed and revision:
        _permissions(int(allowed[1]), int(revision[1]), locks, found)
    found.add_complaint("it needs a password, so its other properties cannot be read")
