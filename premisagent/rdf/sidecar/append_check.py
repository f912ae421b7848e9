"""Add good fixity checks to a sidecar's text, without parsing the rest of it.

That is nearly all that ever happens to a record. The latest checks stand just before the
location, so only they are read and written again. Any text that is not laid out exactly as
`write.to_turtle` leaves it is declined, and is for the parser.
"""

import re
from dataclasses import replace

from premisagent.model.fixity_check_history import GoodChecks, passed
from premisagent.model.record import Agent, Dialect, Event, EventType, Outcome
from premisagent.rdf.sidecar.serialize import prefix_declarations
from premisagent.rdf.sidecar.write import HEADER, with_check
from premisagent.rdf.vocabulary import FURTHER_PREFIXES

_UUID = r"urn:uuid:[0-9a-f-]{36}"
_TIME = r'"([0-9T:.Z-]{24})"\^\^xsd:dateTime'
_RESETS = r'(?:\tpa:clockResets "([0-9]{1,18})"\^\^xsd:nonNegativeInteger ;\n)?'
_ORDER = re.compile(rf"prov:startedAtTime {_TIME} ;\n\tprov:endedAtTime .* ;\n{_RESETS}")
_FURTHER = "|".join(
    re.escape(prefix_declarations({name: iri})) for name, iri in FURTHER_PREFIXES.items()
)
_FILE = re.compile(
    rf"(?:{_FURTHER})*\n<({_UUID})> a premis:File ;\n(?:\t.* ;\n)*?\tpremis:(fixity|hasFixity) <"
)
_LOCATION = re.compile(
    rf'\n<{_UUID}> a premis:StorageLocation ;\n\trdf:value ".*" ;\n\tdct:identifier "(.*)" \.\n'
)
_GOOD_CHECK = re.compile(
    rf"\n<{_UUID}> prov:wasUsedBy <({_UUID})> \.\n\n<\1> a premis:Event , evType:fix ;\n"
    rf"\tprov:startedAtTime {_TIME} ;\n\tprov:endedAtTime {_TIME} ;\n"
    rf"{_RESETS}"
    r'(?:\tpa:checkCount "([0-9]{1,18})"\^\^xsd:nonNegativeInteger ;\n'
    rf"\tpa:firstCheckedAt {_TIME} ;\n)?"
    r"\tpremis:(?:outcome|hasOutcome) evOutcome:suc ;\n"
    r'\tpremis:(?:outcomeNote|hasOutcomeNote) "([a-z0-9, -]+)" ;\n'
    rf"\tprov:used <{_UUID}> ;\n\tevRelAgRole:exe <{_UUID}>(?: ;\n\tevRelAgRole:imp <({_UUID})>)?"
    r" \.\n"
)
_OUTCOME_TYPE = "\nevOutcome:suc a premis:OutcomeStatus .\n"
_ANY_CHECK = " a premis:Event , evType:fix ;\n"


def rechecked(data: bytes, good: GoodChecks, uri: str | None = None) -> bytes | None:
    """Return what the whole round trip would.

    None: the text has to be parsed, or the file is not at `uri` according to it.
    """
    try:
        text = data.decode()
    except UnicodeDecodeError:
        return None
    end = text.rfind("\n\n") + 1
    file, location = _FILE.match(text, len(HEADER)), _LOCATION.fullmatch(text, end)
    if not (text.startswith(HEADER) and file and location and uri in (None, location[1])):
        return None
    if _OUTCOME_TYPE not in text:  # which early releases did not write
        return None
    if "prefix" in text[file.end() :].lower():  # someone may have given ours another meaning
        return None
    dialect = Dialect.DRAFT if file[2] == "hasFixity" else Dialect.PUBLISHED
    link = f"\n<{file[1]}> prov:wasUsedBy <"
    last = text.rfind(link)
    starts = [at for at in (text.rfind(link, 0, max(last, 0)), last) if at >= 0]
    matches = [match for at in starts if (match := _GOOD_CHECK.match(text, at))]
    if len(matches) < len(starts) or len(starts) < min(2, text.count(_ANY_CHECK)):
        return None
    checks = [_event(match, good.implementer) for match in matches]
    event = passed(checks, good)
    orders = ((int(resets or 0), started) for started, resets in _ORDER.findall(text))
    resets, latest = max(orders, default=(0, ""))
    if latest >= event.started:  # the clock has gone back
        return None
    event = replace(event, clock_resets=resets) if resets else event
    head = text[:end]
    if checks and event.iri == checks[-1].iri:
        # Writing the old check again must give the very text that is about to be replaced.
        if with_check(text[:last], file[1], checks[-1], dialect) != head:
            return None
        head = text[:last]
    return (with_check(head, file[1], event, dialect) + text[end:]).encode()


def _event(match: re.Match[str], implementer: Agent | None) -> Event:
    """An agent other than today's is not kept, so such an event fails the test of its text."""
    iri, started, ended, resets, count, first, note, by = match.groups()
    return Event(
        iri,
        EventType.FIXITY_CHECK,
        started,
        ended,
        Outcome.SUCCESS,
        (note,),
        implementer=implementer if by else None,
        count=int(count or 1),
        first=first or "",
        clock_resets=int(resets or 0),
    )
