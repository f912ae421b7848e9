"""Write a list of files in each layout, as its tool does. `files` maps names to their bytes."""

import base64
import csv
import hashlib
import io
import json
import os
import re
import zlib
from urllib.parse import quote, quote_plus
from xml.sax.saxutils import escape, quoteattr

import xxhash
from blake3 import blake3

from premisagent.rdf.sidecar.read import from_turtle

TIME = "2020:01:02:03:04:05"
PREMIS = (
    'xmlns:p="http://www.loc.gov/premis/v3" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
)
METS = (
    f'<mets xmlns="http://www.loc.gov/METS/" xmlns:xlink="http://www.w3.org/1999/xlink" {PREMIS}>'
)
_OTHERS = {
    "blake3": blake3,
    "blake2b-256": lambda data: hashlib.blake2b(data, digest_size=32),
    "xxh32": xxhash.xxh32,
    "xxh64": xxhash.xxh64,
    "xxh3": xxhash.xxh3_64,
    "xxh128": xxhash.xxh3_128,
}


def hashed(algorithm, data):
    if algorithm in ("crc32", "adler32"):
        return f"{getattr(zlib, algorithm)(data):08x}"
    if algorithm in _OTHERS:
        return _OTHERS[algorithm](data).hexdigest()
    return hashlib.new(algorithm.replace("-", "_"), data).hexdigest()


def md5(data):
    return hashed("md5", data)


def supplied(root):
    """Return the supplied digests in the sidecars below a folder, by the name of each file."""
    found = {}
    for path in root.rglob("*.premis.ttl"):
        fixities = from_turtle(path.read_bytes()).file.fixities
        if digests := {(f.algorithm.value, f.value) for f in fixities if f.source}:
            found[str(path.relative_to(root)).removesuffix(".premis.ttl")] = digests
    return found


def _lines(line, head="", tail="", end="\n"):
    return lambda files: head + "".join(line(*each) + end for each in files.items()) + tail


def _escaping(line):
    def escaped(name, data):
        safe = name.replace("\\", "\\\\").replace("\n", "\\n").replace("\r", "\\r")
        return "\\" * (safe != name) + line(safe, data)

    return _lines(escaped)


def _table(headings, row, **dialect):
    def write(files):
        text = io.StringIO()
        rows = [row(*each) for each in files.items()]
        csv.writer(text, quoting=csv.QUOTE_ALL, **dialect).writerows([headings.split(","), *rows])
        return text.getvalue()

    return write


def _xml(name):
    return escape(name, {"\r": "&#13;"})


def _windows(name):
    return name.replace("/", "\\")


def _yaml(name):
    if re.search("[\n\r\t]", name):
        return json.dumps(name, ensure_ascii=False)
    return "'" + name.replace("'", "''") + "'"


def _c4(data):
    number, digits = int(hashed("sha512", data), 16), ""
    for _ in range(88):
        number, rest = divmod(number, 58)
        digits = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"[rest] + digits
    return "c4" + digits


def premis_object(data, more):
    return (
        '<p:object xsi:type="p:file"><p:objectCharacteristics><p:fixity>'
        "<p:messageDigestAlgorithm>SHA-256</p:messageDigestAlgorithm>"
        f"<p:messageDigest>{hashed('sha256', data)}</p:messageDigest>"
        f"</p:fixity></p:objectCharacteristics>{more}</p:object>"
    )


def _archivematica(encode):
    def write(files):
        original = "<p:originalName>%transferDirectory%objects/before cleaning</p:originalName>"
        sections = "".join(
            f'<amdSec ID="a{n}"><techMD ID="t{n}"><mdWrap><xmlData>{premis_object(data, original)}'
            "</xmlData></mdWrap></techMD></amdSec>\n"
            for n, data in enumerate(files.values())
        )
        places = "".join(
            f'<file ADMID="a{n}"><FLocat LOCTYPE="OTHER"\n'
            f" xlink:href={quoteattr(encode(name))}/></file>\n"
            for n, name in enumerate(files)
        )
        return f"{METS}\n{sections}<fileSec><fileGrp>\n{places}</fileGrp></fileSec></mets>\n"

    return write


def _mhl_1(digest):
    return _lines(
        lambda n, d: (
            f"<hash><file>{_xml(n)}</file><size>{len(d)}</size>{digest(d)}"
            "<hashdate>2020-01-02T03:04:05Z</hashdate></hash>"
        ),
        '<?xml version="1.0" encoding="UTF-8"?>\n<hashlist version="1.1">\n',
        "</hashlist>\n",
    )


def _mhl_2(digest):
    return _lines(
        lambda n, d: f'<hash><path size="{len(d)}">{_xml(n)}</path>{digest(d)}</hash>',
        '<hashlist version="2.0" xmlns="urn:ASC:MHL:v2.0"><hashes>\n',
        f"<directoryhash><path>sub</path><content><md5>{'0' * 32}</md5></content></directoryhash>"
        "</hashes></hashlist>\n",
    )


def _little_endian(data):
    return xxhash.xxh64(data).digest()[::-1].hex()


LAYOUTS = {
    "md5sum": _escaping(lambda n, d: f"{md5(d)}  {n}"),
    "b3sum": _escaping(lambda n, d: f"{hashed('blake3', d)}  {n}"),
    "xxhsum": _escaping(lambda n, d: f"{hashed('xxh64', d)}  {n}"),
    "xxh3sum": _escaping(lambda n, d: f"XXH3_{hashed('xxh3', d)}  {n}"),
    "bsd": _escaping(lambda n, d: f"SHA512/256 ({n}) = {hashed('sha512-256', d)}"),
    "shasum -U": _escaping(lambda n, d: f"{hashed('sha1', d)} U{n}"),
    "base64": _lines(lambda n, d: f"{base64.b64encode(bytes.fromhex(md5(d))).decode()}  {n}"),
    "md5deep -z": _lines(lambda n, d: f"{len(d):10}  {md5(d)}  {n}"),
    "md5deep -t": _lines(lambda n, d: f"{md5(d)} {TIME}  {n}"),
    "md5deep -c": _lines(lambda n, d: f"{md5(d)},{n}"),
    "md5deep -czt": _lines(lambda n, d: f"{len(d):10}, {md5(d)},{TIME},{n}"),
    "md5deep -Z": _lines(lambda n, d: f"{len(d)}\t{md5(d[:5])}\t{md5(d)}\t{n}"),
    "hashdeep": _lines(
        lambda n, d: f"{len(d)},{md5(d)},./{n}", "%%%% HASHDEEP-1.0\n%%%% size,md5,filename\n"
    ),
    "sfv": _lines(lambda n, d: f"{n} {hashed('crc32', d).upper()}", "; Generated by RHash\n;\n"),
    "rhash": _lines(lambda n, d: f"{n}  {hashed('crc32', d)}  {md5(d)}  {'a' * 39}"),
    "exactfile": _lines(
        lambda n, d: f"{hashed('sha256', d)} ?SHA256*{_windows(n)}",
        "; Checksums generated by ExactFile 1.0.0.15\r\n\r\n",
        "\r\n; 3 files hashed.\r\n",
        "\r\n",
    ),
    "teracopy": _lines(
        lambda n, d: f"{hashed('xxh128', d).upper()} *{_windows(n)}",
        "; xxHash3-128 checksums created by TeraCopy\r\n; teracopy.com\r\n\r\n",
        end="\r\n",
    ),
    "rclone": _lines(
        lambda n, d: f"{md5(d)}  " + n.translate({c: 0x2400 + c for c in range(32)}),
        f"{'':32}  multipart.mov\n",
        f"{'UNSUPPORTED':>32}  #other.mov\n",
    ),
    "csv": _table("File,Size,MD5", lambda n, d: (n, len(d), md5(d))),
    "tsv": _table("Checksum,Path", lambda n, d: (hashed("blake2s", d), n), delimiter="\t"),
    "siegfried csv": _table(
        "filename,filesize,modified,errors,crc,namespace,id",
        lambda n, d: (n, len(d), "", "", hashed("crc32", d), "pronom", "x-fmt/111"),
    ),
    "siegfried yaml": _lines(
        lambda n, d: (
            f"---\nfilename : {_yaml(n)}\nfilesize : {len(d)}\nerrors   : \n"
            f"md5      : {md5(d)}\nmatches  :\n  - ns      : 'pronom'\n    id      : 'x-fmt/111'"
        ),
        "---\nsiegfried   : 1.11.0\nidentifiers : \n  - name    : 'pronom'\n",
    ),
    "siegfried json": lambda files: json.dumps(
        {
            "siegfried": "1.11.0",
            "files": [{"filename": n, "md5": md5(d), "matches": []} for n, d in files.items()],
        },
        ensure_ascii=False,
    ),
    "dfxml": _lines(
        lambda n, d: (
            f"<fileobject><filename>{_xml(n)}</filename><byte_runs><byte_run>"
            f"<hashdigest type='md5'>{'0' * 32}</hashdigest></byte_run></byte_runs>"
            f"<hashdigest type='MD5'>{md5(d)}</hashdigest></fileobject>"
        ),
        "<?xml version='1.0' encoding='UTF-8'?>\n<dfxml version='1.0'><volume>\n",
        "<fileobject><filename>deleted</filename><unalloc>1</unalloc>"
        f"<hashdigest type='md5'>{'0' * 32}</hashdigest></fileobject><fileobject>"
        f"<filename>$MFT</filename><hashdigest type='md5'>{'0' * 32}</hashdigest></fileobject>"
        "</volume></dfxml>\n",
    ),
    "mhl 1": _mhl_1(lambda d: f"<xxhash64be>{hashed('xxh64', d)}</xxhash64be>"),
    "mhl 1, decimal": _mhl_1(lambda d: f"<xxhash>{xxhash.xxh32_intdigest(d):010}</xxhash>"),
    "mhl 1, little-endian": _mhl_1(lambda d: f"<xxhash64>{_little_endian(d)}</xxhash64>"),
    "mhl 1, mislabelled": _mhl_1(lambda d: f"<xxhash64>{hashed('xxh64', d)}</xxhash64>"),
    "mhl 2": _mhl_2(lambda d: f'<xxh128 action="original">{hashed("xxh128", d)}</xxh128>'),
    "mhl 2, c4": _mhl_2(lambda d: f'<c4 action="verified">{_c4(d)}</c4>'),
    "archivematica": _archivematica(str),
    "metsrw": _archivematica(lambda name: quote_plus(os.fsencode(name), safe="/")),
    "e-ark": _lines(
        lambda n, d: (
            f'<file CHECKSUMTYPE="SHA-256" CHECKSUM="{hashed("sha256", d).upper()}">'
            f'<FLocat LOCTYPE="URL" xlink:href="file://./{quote(os.fsencode(n))}"/></file>'
        ),
        METS + "<fileSec><fileGrp>\n",
        "</fileGrp></fileSec></mets>\n",
    ),
    "premis": _lines(
        lambda n, d: premis_object(d, f"<p:originalName>{_xml(n)}</p:originalName>"),
        f"<p:premis {PREMIS}>\n",
        "</p:premis>\n",
    ),
}
