"""The namespaces and terms that sidecars use."""

from premisagent.model.algorithms import Algorithm

LOC = "http://id.loc.gov/vocabulary/preservation/"

PREMIS = "http://www.loc.gov/premis/rdf/v3/"
HASH = LOC + "cryptographicHashFunctions/"
EVENT_TYPE = LOC + "eventType/"
OUTCOME = LOC + "eventOutcome/"
AGENT_ROLE = LOC + "eventRelatedAgentRole/"
OBJECT_ROLE = LOC + "eventRelatedObjectRole/"
INHIBITOR_TYPE = LOC + "inhibitorType/"
RELATIONSHIP = LOC + "relationshipSubType/"
DCT = "http://purl.org/dc/terms/"
EBUCORE = "http://www.ebu.ch/metadata/ontologies/ebucore/ebucore#"
EDM = "http://www.europeana.eu/schemas/edm/"
FOAF = "http://xmlns.com/foaf/0.1/"
ODRL = "http://www.w3.org/ns/odrl/2/"
PROV = "http://www.w3.org/ns/prov#"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
SKOS = "http://www.w3.org/2004/02/skos/core#"
XSD = "http://www.w3.org/2001/XMLSchema#"
LOCAL = "urn:x-premisagent:"

PREFIXES = {
    "premis": PREMIS,
    "crypHashFunc": HASH,
    "evType": EVENT_TYPE,
    "evOutcome": OUTCOME,
    "evRelAgRole": AGENT_ROLE,
    "relSubType": RELATIONSHIP,
    "inhibType": INHIBITOR_TYPE,
    "dct": DCT,
    "ebucore": EBUCORE,
    "foaf": FOAF,
    "prov": PROV,
    "rdf": RDF,
    "rdfs": RDFS,
    "skos": SKOS,
    "xsd": XSD,
    "pa": LOCAL,
}
# Declared only in a sidecar that uses them.
FURTHER_PREFIXES = {
    "copStatus": LOC + "copyrightStatus/",
    "envChar": LOC + "environmentCharacteristic/",
    "envFuncType": LOC + "environmentFunctionType/",
    "evRelObjRole": OBJECT_ROLE,
    "presLevRole": LOC + "preservationLevelRole/",
    "presLevType": LOC + "preservationLevelType/",
    "rightsRelAgRole": LOC + "rightsRelatedAgentRole/",
    "sigEncoding": LOC + "signatureEncoding/",
    "storMedium": LOC + "storageMedium/",
    "edm": EDM,
    "odrl": ODRL,
}

TYPE = RDF + "type"
VALUE = RDF + "value"
LABEL = RDFS + "label"
COMMENT = RDFS + "comment"
SUBCLASS_OF = RDFS + "subClassOf"

FILE = PREMIS + "File"
FIXITY_CLASS = PREMIS + "Fixity"
EVENT = PREMIS + "Event"
OUTCOME_STATUS = PREMIS + "OutcomeStatus"
STORAGE_LOCATION = PREMIS + "StorageLocation"
BITSTREAM = PREMIS + "Bitstream"
INHIBITOR = PREMIS + "Inhibitor"
FILE_FORMAT = DCT + "FileFormat"

COMPOSITION_LEVEL = PREMIS + "compositionLevel"
FIXITY = PREMIS + "fixity"
INHIBITED_BY = PREMIS + "inhibitedBy"
INHIBITS = PREMIS + "inhibits"
NOTE = PREMIS + "note"
ORIGINAL_NAME = PREMIS + "originalName"
HAS_OUTCOME = PREMIS + "outcome"
OUTCOME_NOTE = PREMIS + "outcomeNote"
SIZE = PREMIS + "size"
STORED_AT = PREMIS + "storedAt"
VERSION = PREMIS + "version"
CREATOR = DCT + "creator"
FORMAT = DCT + "format"
IDENTIFIER = DCT + "identifier"
SOURCE = DCT + "source"
MIME_TYPE = EBUCORE + "hasMimeType"
MODIFIED = EBUCORE + "dateModified"
NAME = FOAF + "name"
ENDED = PROV + "endedAtTime"
GENERATED = PROV + "generated"
GENERATED_AT = PROV + "generatedAtTime"
GENERATED_BY = PROV + "wasGeneratedBy"
STARTED = PROV + "startedAtTime"
USED = PROV + "used"
USED_BY = PROV + "wasUsedBy"
CLOSE_MATCH = SKOS + "closeMatch"
EXACT_MATCH = SKOS + "exactMatch"
AUTHORIZER = AGENT_ROLE + "aut"
IMPLEMENTER = AGENT_ROLE + "imp"
EXECUTING_PROGRAM = AGENT_ROLE + "exe"
INCLUDES = RELATIONSHIP + "inc"
INCLUDED_IN = RELATIONSHIP + "isi"
# From a container to a member and back, by whether the container is the member compressed.
MEMBER_LINKS = {
    False: (RELATIONSHIP + "hsp", RELATIONSHIP + "isp"),
    True: (RELATIONSHIP + "cmf", RELATIONSHIP + "cmt"),
}
SUPERSEDES = RELATIONSHIP + "sup"
SUPERSEDED_BY = RELATIONSHIP + "iss"
# ODRL's operators, with the words that a profile gives and that a reader is shown.
OPERATORS = {
    "eq": "is",
    "neq": "is not",
    "lteq": "at most",
    "gteq": "at least",
    "lt": "less than",
    "gt": "more than",
}

CHECK_COUNT = LOCAL + "checkCount"
FIRST_CHECKED = LOCAL + "firstCheckedAt"
FIRST_MODIFIED = LOCAL + "firstDateModified"
CLOCK_RESETS = LOCAL + "clockResets"

LOCAL_PROPERTIES = {
    CHECK_COUNT: "The number of consecutive fixity checks, all with this result, that the event "
    "stands for. Its times are those of the latest.",
    FIRST_CHECKED: "When the first of the fixity checks that the event stands for started.",
    FIRST_MODIFIED: "The modification time that the file had when it was first described.",
    CLOCK_RESETS: "How often the clock had gone back in the history of the file when the event "
    "happened. Events are in the order of this number, and then of their times.",
}
LOCAL_FIXITY_CLASSES = {
    LOCAL + "sha224": "SHA-224",
    LOCAL + "sha3-256": "SHA3-256",
    LOCAL + "sha3-512": "SHA3-512",
    LOCAL + "blake2b": "BLAKE2b-512",
    LOCAL + "blake3": "BLAKE3",
    LOCAL + "blake2b-256": "BLAKE2b-256",
    LOCAL + "blake2s": "BLAKE2s-256",
    LOCAL + "sha512-256": "SHA-512/256",
    LOCAL + "sha3-384": "SHA3-384",
    LOCAL + "sha3-224": "SHA3-224",
    LOCAL + "sha512-224": "SHA-512/224",
    LOCAL + "xxh128": "XXH128",
    LOCAL + "xxh3": "XXH3",
    LOCAL + "xxh64": "XXH64",
    LOCAL + "xxh32": "XXH32",
}

ALGORITHM_CLASSES = {
    algorithm: (LOCAL if LOCAL + algorithm in LOCAL_FIXITY_CLASSES else HASH) + algorithm
    for algorithm in Algorithm
} | {Algorithm.ADLER32: HASH + "adler"}

# The 2017 draft called these properties hasBasis, hasCharacteristic, and so on.
_RENAMED = """basis characteristic citation compositionLevel dependency determinationDate
    documentation encoding fixity identifier jurisdiction key medium note originalName outcome
    outcomeNote policy purpose rationale relationship restriction rightsStatus signature size
    terms validationRules version"""
TO_DRAFT = {PREMIS + name: f"{PREMIS}has{name[0].upper()}{name[1:]}" for name in _RENAMED.split()}
FROM_DRAFT = {draft: published for published, draft in TO_DRAFT.items()}
