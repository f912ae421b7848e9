"""Digital signatures over a file's SHA-256, as triples that openssl alone can check."""

import base64
from dataclasses import replace
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ed25519, padding, rsa, utils
from cryptography.x509 import load_pem_x509_certificate

from premisagent.model import notes
from premisagent.model.errors import UsageError, reason
from premisagent.model.lifecycle import event_now, with_event
from premisagent.model.record import EventType, Record, new_iri
from premisagent.model.text import decode
from premisagent.rdf import vocabulary as v
from premisagent.rdf.foreign_statements import foreign_triples, plain, with_triples
from premisagent.rdf.triple_index import Index, Triple, class_triples

PrivateKey = ed25519.Ed25519PrivateKey | rsa.RSAPrivateKey
PublicKey = ed25519.Ed25519PublicKey | rsa.RSAPublicKey

_SIGNATURE, _KEY = v.PREMIS + "signature", v.PREMIS + "key"
_BASE64 = v.LOC + "signatureEncoding/bas"
_SMALLEST_RSA = 2048
_LARGEST_PEM = 1 << 20
_RSA = (padding.PKCS1v15(), utils.Prehashed(hashes.SHA256()))
_DECODING = (
    "Decode the value from base64 to signature.bin, and the key (a SubjectPublicKeyInfo) to "
    "key.der. Make sure that the key is one that you trust. Then run: "
)
_ED25519_METHOD = (
    "ed25519-sha256",
    "Ed25519 over SHA-256",
    f"The message is the 32 bytes of the file's SHA-256, signed with pure Ed25519. {_DECODING}"
    "openssl dgst -sha256 -binary -out digest.bin FILE && openssl pkeyutl -verify -rawin -pubin "
    "-keyform DER -inkey key.der -in digest.bin -sigfile signature.bin",
)
_RSA_METHOD = (
    "rsa-sha256",
    "RSA-SHA256",
    f"The message is the file, signed with RSASSA-PKCS1-v1_5 and SHA-256. {_DECODING}"
    "openssl dgst -sha256 -keyform DER -verify key.der -signature signature.bin FILE",
)


def load_private_key(path: str, passphrase: bytes | None) -> PrivateKey:
    try:
        key = serialization.load_pem_private_key(_pem(path), passphrase)
    except TypeError:
        remedy = "leave out --passphrase-file" if passphrase else "give --passphrase-file"
        raise UsageError(f"{path} is {'not ' * bool(passphrase)}encrypted; {remedy}") from None
    except (ValueError, UnsupportedAlgorithm):
        raise UsageError(
            f"{path} is not a private key in PEM, or its passphrase is wrong"
        ) from None
    _require_usable(key.public_key(), path)
    assert isinstance(key, PrivateKey)
    return key


def load_public_key(path: str) -> PublicKey:
    data = _pem(path)
    try:
        if b"BEGIN CERTIFICATE" in data:
            return _require_usable(load_pem_x509_certificate(data).public_key(), path)
        return _require_usable(serialization.load_pem_public_key(data), path)
    except (ValueError, UnsupportedAlgorithm):
        remedy = "`openssl pkey -pubout -in KEY` makes one"
        raise UsageError(f"{path} is not a public key in PEM; {remedy}") from None


def _pem(path: str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return decode(file.read(_LARGEST_PEM)).encode("ascii", "ignore")
    except OSError as error:
        raise UsageError(f"cannot read the key {path}: {reason(error)}") from None
    except UnicodeDecodeError:
        return b""


def _require_usable(key: object, path: str) -> PublicKey:
    is_weak = isinstance(key, rsa.RSAPublicKey) and key.key_size < _SMALLEST_RSA
    if is_weak or not isinstance(key, PublicKey):
        raise UsageError(
            f"{path} must be an Ed25519 key, or an RSA key of {_SMALLEST_RSA} bits or more"
        )
    return key


def signed(record: Record, sha256: str, key: PrivateKey, now: int) -> Record:
    """Add a signature, unless the record has a good one by this key."""
    if distrust(record, sha256, [key.public_key()]) is None:
        return record
    digest, node = bytes.fromhex(sha256), new_iri()
    value = key.sign(digest, *_RSA) if isinstance(key, rsa.RSAPrivateKey) else key.sign(digest)
    name, label, rules = _RSA_METHOD if isinstance(key, rsa.RSAPrivateKey) else _ED25519_METHOD
    event = replace(event_now(EventType.DIGITAL_SIGNATURE_GENERATION, now, ""), generated=(node,))
    triples: list[Triple] = [
        (record.file.iri, _SIGNATURE, node),
        (node, v.TYPE, v.PREMIS + "Signature"),
        (node, v.TYPE, v.LOCAL + name),
        (node, v.VALUE, plain(base64.b64encode(value).decode())),
        (node, _KEY, plain(_encoded(key.public_key()))),
        (node, v.PREMIS + "encoding", _BASE64),
        (node, v.PREMIS + "validationRules", plain(rules)),
        (node, v.GENERATED_BY, event.iri),
        *class_triples(v.LOCAL + name, v.PREMIS + "Signature", label),
        (_BASE64, v.TYPE, v.PREMIS + "SignatureEncoding"),
    ]
    return with_event(with_triples(record, triples), event)


def distrust(record: Record, sha256: str, trusted: list[PublicKey]) -> str | None:
    """Return why no trusted key vouches for these bytes; None if one does."""
    index = Index(foreign_triples(record))
    signatures = index.links(record.file.iri, _SIGNATURE)
    why = notes.OTHER_KEY if signatures else notes.UNSIGNED
    for signature in signatures:
        for key in trusted:
            if _verifies(key, index.text(signature, v.VALUE), bytes.fromhex(sha256)):
                return None
            if index.text(signature, _KEY) == _encoded(key):
                why = notes.BAD_SIGNATURE
    return why


def _verifies(key: PublicKey, value: str, digest: bytes) -> bool:
    try:
        if isinstance(key, rsa.RSAPublicKey):
            key.verify(base64.b64decode(value), digest, *_RSA)
        else:
            key.verify(base64.b64decode(value), digest)
    except (InvalidSignature, ValueError):
        return False
    return True


def _encoded(key: PublicKey) -> str:
    data = key.public_bytes(
        serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
    )
    return base64.b64encode(data).decode()
