"""Extract the properties of OOXML, OpenDocument and EPUB, and tell an encrypted ZIP file."""

import zipfile
from collections import defaultdict

from defusedxml import ElementTree

from premisagent.examine.extract.traits_builder import OPENING, TraitsBuilder
from premisagent.examine.formats.errors import FormatError
from premisagent.examine.formats.source import Source
from premisagent.examine.formats.zip_file import content, open_archive
from premisagent.model.traits import Lock

_LARGEST_PART = 512 << 20
_MOST_ELEMENTS = 200_000
_LONGEST_TEXT = 4096
_AES = 99
_CIPHERS = {"aes": Lock.AES, "blowfish": Lock.BLOWFISH}


def is_document(archive: zipfile.ZipFile) -> bool:
    names = archive.NameToInfo
    described = "META-INF/manifest.xml" in names or "META-INF/container.xml" in names
    is_office = "[Content_Types].xml" in names or "Index/Document.iwa" in names
    return is_office or ("mimetype" in names and described)


def extract(source: Source, found: TraitsBuilder) -> None:
    with open_archive(source.file) as archive:
        if locked := [member for member in archive.infolist() if member.flag_bits & 1]:
            aes = [Lock.AES] * any(member.compress_type == _AES for member in locked)
            note = f"a password is needed for {len(locked):,} of its members"
            found.add_inhibitor(note, ("ext", "unp"), Lock.PASSWORD, *aes)
        elif "[Content_Types].xml" in archive.NameToInfo:
            _ooxml(archive, found)
        elif "META-INF/manifest.xml" in archive.NameToInfo:
            _opendocument(archive, found)
        elif "META-INF/container.xml" in archive.NameToInfo:
            _epub(archive, found)


class _Part:
    """The wanted elements of an XML member, by local names. One that is absent has nothing in it.

    No tree is built, so a large part takes little memory.
    """

    def __init__(self, archive: zipfile.ZipFile, name: str, wanted: str) -> None:
        self._wanted = wanted.split()
        self._elements: dict[str, list[dict[str, str]]] = defaultdict(list)
        self._open: dict[str, str] | None = None
        if name in archive.NameToInfo:
            entry = archive.getinfo(name)
            if entry.file_size > _LARGEST_PART:
                raise FormatError(f"its member {name} is larger than the limit of 512 MiB")
            parser = ElementTree.XMLParser(target=self)
            for chunk in content(archive, entry):
                parser.feed(chunk)
            parser.close()

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open = None
        if (name := _local(tag)) in self._wanted and len(self._elements[name]) < _MOST_ELEMENTS:
            self._open = {"": ""} | {_local(key): value for key, value in attributes.items()}
            self._elements[name].append(self._open)

    def data(self, text: str) -> None:
        if self._open and len(self._open[""]) < _LONGEST_TEXT:
            self._open[""] += text

    def end(self, _tag: str) -> None:
        self._open = None

    def all(self, name: str) -> list[dict[str, str]]:
        """Return each such element's attributes, with its text under the empty name."""
        assert name in self._wanted
        return [each | {"": each[""].strip()} for each in self._elements[name]]

    def get(self, name: str, attribute: str = "") -> str:
        return next((each.get(attribute, "") for each in self.all(name)), "")

    def number(self, name: str, attribute: str = "") -> int | None:
        text = self.get(name, attribute)
        return int(text) or None if text.isascii() and text.isdigit() and len(text) < 10 else None


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _ooxml(archive: zipfile.ZipFile, found: TraitsBuilder) -> None:
    names = [name.lower() for name in archive.NameToInfo]
    found.add_properties(
        hasMacros=any(n.endswith("vbaproject.bin") or "macrosheets/" in n for n in names)
    )
    application = _Part(archive, "docProps/app.xml", "Application AppVersion Pages Slides")
    found.add_application(application.get("Application"), application.get("AppVersion"))
    found.set_created(_Part(archive, "docProps/core.xml", "created").get("created"))
    workbook = _Part(archive, "xl/workbook.xml", "sheet workbookProtection fileSharing")
    slides = _Part(archive, "ppt/presentation.xml", "sldId modifyVerifier")
    found.add_properties(
        pageCount=application.number("Pages"),
        sheetCount=len(workbook.all("sheet")) or None,
        slideCount=len(slides.all("sldId")) or application.number("Slides"),
    )
    settings = _Part(archive, "word/settings.xml", "documentProtection writeProtection")
    protections = settings.all("documentProtection")
    guards = [
        *(each for each in protections if each.get("enforcement") in ("1", "true")),
        *settings.all("writeProtection"),
        *workbook.all("workbookProtection"),
        *workbook.all("fileSharing"),
        *slides.all("modifyVerifier"),
    ]
    if any("hash" in key.lower() or "password" in key.lower() for each in guards for key in each):
        found.add_inhibitor("a password is needed to change it", ("mod",))


def _opendocument(archive: zipfile.ZipFile, found: TraitsBuilder) -> None:
    wanted = "encryption-data algorithm PGPData file-entry"
    manifest = _Part(archive, "META-INF/manifest.xml", wanted)
    scripts = (name for name in archive.NameToInfo if name.startswith(("Basic/", "Scripts/")))
    found.add_properties(
        hasMacros=any(
            not name.endswith(("/", "script-lb.xml", "script-lc.xml")) for name in scripts
        )
    )
    if manifest.all("encryption-data"):
        cipher = manifest.get("algorithm", "algorithm-name").lower()
        locks = [lock for word, lock in _CIPHERS.items() if word in cipher]
        key = Lock.PGP if manifest.all("PGPData") else Lock.PASSWORD
        found.add_inhibitor("a password or key is needed to open it", OPENING, key, *locks)
        return
    meta = _Part(archive, "meta.xml", "generator creation-date document-statistic")
    roots = [each for each in manifest.all("file-entry") if each.get("full-path") == "/"]
    kind = roots[0].get("media-type", "") if roots else manifest.get("file-entry", "media-type")
    label, _, rest = meta.get("generator").partition("$")[0].partition(" ")[0].partition("/")
    found.add_application(label if rest else meta.get("generator"), rest)
    found.set_created(meta.get("creation-date"))
    pages = meta.number("document-statistic", "page-count")
    if "spreadsheet" in kind or ".calc" in kind:
        found.add_properties(sheetCount=meta.number("document-statistic", "table-count"))
    elif "presentation" in kind or ".impress" in kind:
        found.add_properties(
            slideCount=pages or len(_Part(archive, "content.xml", "page").all("page")) or None
        )
    else:
        found.add_properties(pageCount=pages)


def _epub(archive: zipfile.ZipFile, found: TraitsBuilder) -> None:
    container = _Part(archive, "META-INF/container.xml", "rootfile")
    package = _Part(archive, container.get("rootfile", "full-path"), "meta contributor item")
    for meta in package.all("meta"):
        if meta.get("name") == "generator":
            found.add_application(meta.get("content"))
        elif meta.get("property") == "schema:numberOfPages" and meta[""].isdecimal():
            found.add_properties(pageCount=int(meta[""][:9]))
    # Any other contributor is a person.
    for contributor in package.all("contributor"):
        if contributor.get("role") == "bkp" and contributor[""].startswith("calibre"):
            found.add_application(contributor[""].partition(" [")[0])
    scripted = any("scripted" in each.get("properties", "") for each in package.all("item"))
    found.add_properties(
        hasJavaScript=scripted or any(name.endswith(".js") for name in archive.NameToInfo)
    )
