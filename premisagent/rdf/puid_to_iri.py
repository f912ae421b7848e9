"""Turn a PUID, such as fmt/353, into the IRI of its entry in PRONOM, and back."""

_PRONOM = "http://www.nationalarchives.gov.uk/pronom/"


def iri_of_puid(puid: str) -> str:
    return _PRONOM + puid


def puid_in(iri: str) -> str:
    """Return the PUID that an IRI stands for; nothing if it is not one of PRONOM's."""
    return iri.removeprefix(_PRONOM) if iri.startswith(_PRONOM) else ""
