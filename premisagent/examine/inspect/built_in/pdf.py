"""Check a PDF file's structure with qpdf, and decode its streams.

qpdf's own check passes over a wrong checksum in a stream, and would start jbig2dec.
"""

import contextlib
import re
from collections.abc import Iterator
from itertools import islice

import pikepdf
from pikepdf._core import StreamParser  # which pikepdf 9 does not export

from premisagent.examine.formats.errors import InvalidError
from premisagent.examine.formats.pdf import require_whole, without_stream_name
from premisagent.examine.formats.source import Source
from premisagent.examine.inspect.built_in.inflate import Inflater
from premisagent.examine.inspect.no_verdict import LOCKED, MOST_MESSAGES, UncheckedError

# Common writers do these things, and no reader minds.
_HARMLESS = re.compile(
    r"object has offset 0|reported number of objects|duplicated key|extraneous whitespace"
    r"|stream keyword followed by|xref entry for the xref stream itself"
    r"|empty object treated as null"
    r"|input stream is complete|Resources is missing|/Type key should be|appears more than once"
    r"|accepting invalid xref table entry|name with stray #|is direct; converting"
)
_QPDF_DECODES = {"/LZWDecode", "/ASCII85Decode", "/ASCIIHexDecode", "/RunLengthDecode"}


class _Discard(StreamParser):
    def handle_object(self, *_: object) -> None:
        pass

    def handle_eof(self) -> None:
        pass


def validate(source: Source) -> list[str]:
    require_whole(source)  # cut within an update, it would open as an earlier revision
    try:
        document = pikepdf.open(source.file, attempt_recovery=False, inherit_page_attributes=False)
        with document:
            said = list(islice(_faults(document), MOST_MESSAGES + 1))
            warnings = [without_stream_name(each) for each in document.get_warnings()]
    except pikepdf.PasswordError:
        raise UncheckedError(LOCKED) from None
    except pikepdf.PdfError as error:
        if "encryption filter" in str(error):
            raise UncheckedError(LOCKED) from None
        raise InvalidError(without_stream_name(error)) from None
    if any("bad_alloc" in each for each in said + warnings):
        raise MemoryError
    if faults := said + [each for each in warnings if not _HARMLESS.search(each)]:
        raise InvalidError(*faults)
    return warnings


def _faults(document: pikepdf.Pdf) -> Iterator[str]:
    for each in document.objects:
        if isinstance(each, pikepdf.Stream):
            name = f"the stream in object {each.objgen[0]}"
            try:
                _decode(each, name)
            except InvalidError as error:
                yield str(error)
            except pikepdf.PdfError:
                yield f"{name} cannot be decoded"
    if not len(document.pages):
        yield "it has no pages"
    for number, page in enumerate(document.pages, 1):
        try:
            page.parse_contents(_Discard())
        except pikepdf.PdfError as error:
            yield f"page {number}: {without_stream_name(error)}"


def _decode(stream: pikepdf.Stream, name: str) -> None:
    given = stream.get("/Filter")
    listed = list(given) if isinstance(given, pikepdf.Array) else [given]
    filters = [each.unparse().decode() for each in listed if isinstance(each, pikepdf.Name)]
    if filters[:1] == ["/FlateDecode"]:
        Inflater(name).count(stream.read_raw_bytes().lstrip(b"\r\n"))
    elif filters == ["/DCTDecode"]:
        from premisagent.examine.inspect.built_in import jpeg

        image = f"the JPEG image in object {stream.objgen[0]}"
        with contextlib.suppress(UncheckedError):
            jpeg.decode_part(image, stream.read_raw_bytes())
    elif filters and set(filters) <= _QPDF_DECODES | {"/FlateDecode"}:
        stream.get_stream_buffer(pikepdf.StreamDecodeLevel.specialized)
