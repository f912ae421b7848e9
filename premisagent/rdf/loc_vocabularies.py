"""The Library of Congress's vocabularies from which people choose by label or by code."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from premisagent.model.errors import UsageError, suggest
from premisagent.rdf.vocabulary import LOC

LABELS: dict[str, str] = {}
"""The label of each term in the vocabularies below, by its IRI."""


@dataclass(frozen=True)
class Terms:
    namespace: str
    labels: Mapping[str, str]
    """By code."""
    synonyms: Mapping[str, str]

    def find(self, given: str) -> str | None:
        """Return the IRI that `virus check`, `Virus_Check`, `vir` or `evType:vir` means."""
        word = re.sub(r"[\s_-]+", " ", re.sub(r"^(https?://.*/|\w+:)", "", given.strip()).lower())
        codes = {label: code for code, label in self.labels.items()} | dict(self.synonyms)
        code = word if word in self.labels else codes.get(word)
        return self.namespace + code if code else None

    def choose(self, given: str) -> str:
        if found := self.find(given):
            return found
        choices = [*self.labels.values(), *self.synonyms]
        raise UsageError(f"{given!r} is not a known term; {suggest(given, choices)}")


def _terms(vocabulary: str, labels: str, synonyms: str = "") -> Terms:
    """Return a vocabulary from lists of `code=words`, and add its terms to LABELS."""
    others = {label: code for code, label in _pairs(synonyms)}
    terms = Terms(f"{LOC}{vocabulary}/", dict(_pairs(labels)), others)
    LABELS.update((terms.namespace + code, label) for code, label in terms.labels.items())
    return terms


def _pairs(text: str) -> list[tuple[str, str]]:
    return [(code, label.strip()) for code, label in re.findall(r"(\w+)=([^,]+)", text)]


EVENT_TYPES = _terms(
    "eventType",
    """acc=accession, app=appraisal, cap=capture, com=compression, cop=compiling, cre=creation,
    dea=deaccession, dec=decompression, del=deletion, der=decryption,
    dig=digital signature validation, dis=dissemination, dsg=digital signature generation,
    dsp=displaying, enc=encryption, exe=execution, exp=exporting, ext=extraction,
    ffa=forensic feature analysis, fil=filename change, fix=fixity check,
    for=format identification, ima=imaging, ine=ingestion end, ing=ingestion,
    ins=ingestion start, int=interpreting, ipc=information package creation,
    ipm=information package merging, ips=information package splitting,
    mee=metadata extraction, mem=metadata modification, mes=message digest calculation,
    mig=migration, mod=modification, nor=normalization, pac=packing, poa=policy assignment,
    prt=printing, qua=quarantine, rec=recovery, red=redaction, ref=refreshment,
    ren=rendering, rep=replication, tra=transfer, unp=unpacking, unq=unquarantine,
    val=validation, vir=virus check""",
    """ing=ingest, vir=virus scan, dis=disseminate, dis=publish, dis=access, rep=replicate,
    rep=copy, mig=migrate, mod=modify, mod=edit, del=delete, prt=print, ren=render, dsp=display,
    cre=create, exe=execute, ext=extract, nor=normalize, val=validate, red=redact""",
)
OUTCOMES = _terms(
    "eventOutcome",
    """fai=fail, suc=success, war=warning""",
    "fai=failure, fai=failed, suc=ok, suc=pass, suc=passed",
)
COPYRIGHT_STATUSES = _terms(
    "copyrightStatus",
    """cpr=copyrighted, pub=public domain, unk=unknown""",
)
ENVIRONMENT_TYPES = _terms(
    "environmentFunctionType",
    """anc=ancillary, chi=chip, dri=driver, haa=hardware architecture, hap=hardware peripheral,
    har=hardware, inp=input/output device, mem=memory, ops=operating system, plu=plugin,
    pro=processor, ren=renderer, soa=software application, sof=software,
    sol=software library, sto=storage device""",
    "soa=application",
)
BROADER_ENVIRONMENT_TYPES = {
    ENVIRONMENT_TYPES.namespace + code: ENVIRONMENT_TYPES.namespace + broader
    for broader, codes in (
        ("har", "chi haa hap inp mem pro sto"),
        ("sof", "anc dri ops plu ren soa sol"),
    )
    for code in codes.split()
}
CHARACTERISTICS = _terms(
    "environmentCharacteristic",
    """kno=known to work, min=minimum, rec=recommended, uns=unspecified""",
)
LEVEL_ROLES = _terms(
    "preservationLevelRole",
    """cap=capability, int=intention, req=requirement""",
)
LEVEL_TYPES = _terms(
    "preservationLevelType",
    """blp=bit level preservation, lop=logical preservation""",
    "blp=bit level, blp=bit, lop=logical",
)
MEDIA = _terms(
    "storageMedium",
    """har=hard disk, mag=magnetic tape, tsm=tsm""",
    "har=disk, mag=tape",
)
RIGHTS_ROLES = _terms(
    "rightsRelatedAgentRole",
    """ase=assignee, con=contact, gra=grantor, rig=rightsholder""",
)
RELATIONSHIPS = _terms(
    "relationshipSubType",
    """cmf=compressed from, cmt=compressed to, doc=documents, dpe=deploys, emu=emulates,
    enf=encrypted from, ent=encrypted to, gen=generalizes, hsi=has sibling, hsp=has part,
    hsr=has root, hss=has source, icw=is compatible with, idc=is documented in,
    idp=is deployed on, iem=is emulated by, inc=includes, irq=is required by,
    isi=is included in, iso=is source of, isp=is part of, isr=is represented by,
    iss=is superseded by, rep=represents, req=requires, spe=specializes, sup=supersedes""",
)
