"""Turn a file's technical properties, applications, inhibitors and tracks to and from triples."""

from collections.abc import Iterator

from premisagent.model.record import Format
from premisagent.model.traits import Application, Inhibitor, Lock, Property, Track, Traits
from premisagent.rdf import vocabulary as v
from premisagent.rdf.triple_index import STRING, Index, Triple, class_triples, property_triples

_EBUCORE = "audioChannelNumber bitDepth bitRate duration frameRate height sampleRate width"
_TERMS = {name: v.EBUCORE + name for name in _EBUCORE.split()}
_NAMES = {term: name for name, term in _TERMS.items()}
_LOCKS = {lock: v.INHIBITOR_TYPE + lock for lock in Lock} | {Lock.AES: v.LOCAL + "aes"}
_MEANINGS = {
    "attachmentCount": "The number of files embedded in the document.",
    "chromaSubsampling": "The ratio in which colour is sampled.",
    "codec": "The coding of the track.",
    "codecId": "The container's code for the track's coding.",
    "colourSpace": "The colour model of the samples.",
    "compression": "The compression scheme.",
    "fontNotEmbedded": "A font that the document uses and does not contain.",
    "frameCount": "The number of frames or images.",
    "hasJavaScript": "Whether the document contains JavaScript.",
    "hasMacros": "Whether the document contains macros.",
    "iccProfile": "The description of the embedded ICC profile.",
    "isTagged": "Whether the PDF says that it is tagged.",
    "lineEnding": "A line ending that the text uses.",
    "pageCount": "The number of pages.",
    "pdfaClaim": "The PDF/A part and level that the file claims; not validated.",
    "pdfuaClaim": "The PDF/UA part that the file claims; not validated.",
    "samplesPerPixel": "The number of channels, with alpha.",
    "sheetCount": "The number of sheets.",
    "signatureCount": "The number of digital signatures; not validated.",
    "slideCount": "The number of slides.",
    "textEncoding": "The character encoding.",
    "trackType": "What kind of track it is.",
    "xResolution": "Horizontal pixels per inch.",
    "yResolution": "Vertical pixels per inch.",
}


def term_for(name: str) -> str:
    return _TERMS.get(name) or v.LOCAL + name


def known_term(words: str) -> str | None:
    """Return the property that `bit depth` or `bitDepth` means, if extractors state it."""
    names = {name.lower(): name for name in (*_TERMS, *_MEANINGS)}
    name = names.get(words.replace(" ", "").lower())
    return term_for(name) if name else None


def file_triples(node: str, traits: Traits) -> Iterator[Triple]:
    """Yield the triples whose subject is the file."""
    yield from _properties(node, traits.properties)
    for application in traits.applications:
        yield node, v.CREATOR, application.iri
    if traits.created:
        kind = "dateTime" if "T" in traits.created else "date"
        yield node, v.GENERATED_AT, (traits.created, v.XSD + kind)
    for inhibitor in traits.inhibitors:
        yield node, v.INHIBITED_BY, inhibitor.iri
    for track in traits.tracks:
        yield node, v.INCLUDES, track.iri


def node_triples(node: str, traits: Traits) -> Iterator[Triple]:
    """Yield the nodes that the file's traits point to, but for its tracks' formats."""
    for application in traits.applications:
        yield application.iri, v.TYPE, v.PROV + "SoftwareAgent"
        yield application.iri, v.LABEL, (application.label, STRING)
        if application.version:
            yield application.iri, v.VERSION, (application.version, STRING)
    for inhibitor in traits.inhibitors:
        yield inhibitor.iri, v.TYPE, v.INHIBITOR
        yield from ((inhibitor.iri, v.TYPE, _LOCKS[lock]) for lock in inhibitor.locks)
        yield from ((inhibitor.iri, v.INHIBITS, v.EVENT_TYPE + code) for code in inhibitor.inhibits)
        if inhibitor.note:
            yield inhibitor.iri, v.NOTE, (inhibitor.note, STRING)
    for track in traits.tracks:
        yield track.iri, v.TYPE, v.BITSTREAM
        yield track.iri, v.FORMAT, Format.named(track.codec).iri
        yield track.iri, v.INCLUDED_IN, node
        yield from _properties(track.iri, (Property("codec", track.codec), *track.properties))


def declarations(every: list[Traits]) -> Iterator[Triple]:
    names = {each.name for traits in every for each in traits.properties}
    for track in (track for traits in every for track in traits.tracks):
        names.update(["codec", *(each.name for each in track.properties)])
    for name in sorted(names - _TERMS.keys()):
        meaning = _MEANINGS.get(name, "Stated by an added extractor.")
        yield from property_triples(v.LOCAL + name, meaning)
    if any(Lock.AES in inhibitor.locks for traits in every for inhibitor in traits.inhibitors):
        yield from class_triples(_LOCKS[Lock.AES], v.INHIBITOR, "AES encryption")


def _properties(node: str, properties: tuple[Property, ...]) -> Iterator[Triple]:
    for each in properties:
        yield node, term_for(each.name), (each.value, v.XSD + each.kind)


def read_traits(index: Index, node: str) -> Traits:
    applications = (
        Application(each, index.text(each, v.LABEL), index.text(each, v.VERSION))
        for each in index.links(node, v.CREATOR)
        if index.is_a(each, v.PROV + "SoftwareAgent") and index.text(each, v.LABEL)
    )
    inhibitors = (
        _read_inhibitor(index, each)
        for each in index.links(node, v.INHIBITED_BY)
        if index.is_a(each, v.INHIBITOR)
    )
    tracks = (
        Track(each, codec, tuple(p for p in _read_properties(index, each) if p.name != "codec"))
        for each in index.links(node, v.INCLUDES)
        if (codec := index.text(each, v.LOCAL + "codec"))
    )
    times = (text for text, kind in index.literals(node, v.GENERATED_AT) if kind != STRING)
    properties, created = _read_properties(index, node), next(times, "")
    return Traits(properties, tuple(applications), created, tuple(inhibitors), tuple(tracks))


def _read_inhibitor(index: Index, node: str) -> Inhibitor:
    locks = tuple(lock for lock, term in _LOCKS.items() if index.is_a(node, term))
    acts = (term for term in index.links(node, v.INHIBITS) if term.startswith(v.EVENT_TYPE))
    codes = tuple(term.removeprefix(v.EVENT_TYPE) for term in acts)
    return Inhibitor(node, locks, codes, index.text(node, v.NOTE))


def _read_properties(index: Index, node: str) -> tuple[Property, ...]:
    return tuple(
        Property(_NAMES.get(predicate) or predicate.removeprefix(v.LOCAL), text, kind[len(v.XSD) :])
        for predicate, literals in index.all_literals(node).items()
        if predicate in _NAMES
        or (predicate.startswith(v.LOCAL) and predicate not in v.LOCAL_PROPERTIES)
        for text, kind in literals
        if kind.startswith(v.XSD)
    )
