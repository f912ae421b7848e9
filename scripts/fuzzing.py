"""Feed damaged copies of the tests' samples to the parsers that the project wrote itself.

A scan would survive any of them failing, so what counts as a finding here is stricter: an exception
from our own code that is not a FormatError, an input that takes over two seconds or 1 GiB, a
dimension that cannot be, or a note that starts with the file's name. Each distinct finding is
printed, and its input is saved.
"""

import argparse
import contextlib
import gzip
import random
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from premisagent.examine.archives import members
from premisagent.examine.archives.kinds import archive_kind
from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.extract import durations, ole, pcm_wav, text, zip_based
from premisagent.examine.extract.failures import cause
from premisagent.examine.extract.images import readers as images
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.cut_short.choose_check import length_check
from premisagent.examine.formats.errors import FormatError
from premisagent.examine.formats.sniff import HEAD, FileType, is_text, sniff
from premisagent.examine.formats.source import Source
from premisagent.examine.identify import signature_files
from premisagent.examine.identify.large_files import abridge, byte_matcher, unanchored
from premisagent.examine.workers.memory_limit import limit_memory
from premisagent.model.algorithms import Algorithm
from tests.support import format_samples, samples

PATIENCE = 2
EDGES = (0, 1, 2, 7, 8, 0x7F, 0x80, 0xFF, 0x7FFF, 0xFFFF, 2**31 - 1, 2**31, 2**32 - 1, 2**64 - 1)
FORGED_NAME = "it is cut short: says its name"
PACKAGE = str(Path(members.__file__).parents[2])


class TooSlow(BaseException):
    """No `except Exception` in a parser stops it."""


def seeds(folders):
    yield from (make() for make in (*format_samples.WHOLE.values(), *samples.TESTDATA.values()))
    yield gzip.compress(format_samples.WHOLE["tar"]())
    yield format_samples.aiff(0x7F000008)
    yield format_samples.xls(b"\1\0\2\0\2\0" + bytes(100))
    yield b"-----BEGIN PGP MESSAGE-----\n\njA0ECQMCAAAAAAAAAAAA0gAAAAAA\n"
    for path in (each for folder in folders for each in sorted(folder.rglob("*"))):
        if path.is_file() and 0 < path.stat().st_size < 1 << 20:
            yield path.read_bytes()


def mutated(chance, original):
    data = bytearray(original)
    for _ in range(chance.choice((1, 1, 2, 4, 12))):
        # Headers and directories are near the ends.
        at = min(int(chance.expovariate(1 / chance.choice((30, 300, len(data) + 1)))), len(data))
        at = len(data) - at if chance.random() < 0.2 else at
        width, length = chance.choice((1, 2, 4, 8)), chance.randrange(1, 65)
        match chance.randrange(8):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + length]
            case 2:
                data[at : at + length] = bytes(len(data[at : at + length]))
            case 3:
                data[at:at] = data[at : at + length] * chance.choice((1, 3, 500))
            case 4:
                data[at : at + width] = chance.randbytes(width)
            case _:
                number = chance.choice((*EDGES, at, len(data), length)) % 256**width
                data[at : at + width] = number.to_bytes(width, chance.choice(("little", "big")))
    return bytes(data)


def parse_content(data, examined):
    head, found, source = data[:HEAD], TraitsBuilder(), Source(data)
    kind = sniff(head)
    for step in filter(None, (length_check(head), durations.measure_for(source))):
        with contextlib.suppress(FormatError):
            step(source)
    for applies, extractor in (
        (kind in images.READERS, images),
        (kind is FileType.WAV and pcm_wav.is_plain_pcm(data[: pcm_wav.HEAD], len(data)), pcm_wav),
        (kind is FileType.ZIP, zip_based),
        (kind is FileType.OLE2, ole),
        (text.pgp_encryption(head) or is_text(head), text),
    ):
        if applies:
            try:
                extractor.extract(Source(data), found)
            except Exception as error:
                found.add_complaint(own_cause(error))
    notes = found.complaints
    examined = examined.with_content(data)
    if kind := archive_kind(examined, []):
        unpacking = members.Unpacking(examined, (Algorithm.SHA256,), lambda _: [], lambda: None)
        notes += unpacking.run(kind, FORGED_NAME, None).complaints
    assert not any(each.startswith(FORGED_NAME) for each in notes), "a note starts with a name"
    for name, value, _ in found.traits.properties:
        if name in ("width", "height", "bitDepth", "frameCount", "samplesPerPixel"):
            assert int(value) > 0, f"{name} is not positive"


def own_cause(error):
    """Raise the error again unless it is meant, or comes from inside a library."""
    is_ours = traceback.extract_tb(error.__traceback__)[-1].filename.startswith(PACKAGE)
    is_meant = isinstance(error, FormatError | OSError | EOFError)
    if isinstance(error, MemoryError) or (is_ours and not is_meant):
        raise Finding from error
    return cause(error)


class Finding(BaseException):
    """Its cause is what was found."""


def parse_signatures(data, about):
    signature_files.look_up_format(data, "fmt/18")
    with contextlib.suppress(ValueError):  # which means that large files are read in full
        matcher = byte_matcher.byte_matcher([data], about["created"], "")
        abridger = abridge.AbridgerFactory(unanchored.signatures_of(matcher)).for_file(600_000)
        abridger.feed((samples.pdf() + samples.PDFA_XMP).ljust(600_000, b"\x84"))
        abridger.finish()


def attempt(parse, *arguments):
    """Return what went wrong and where, if anything did."""
    signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
    try:
        parse(*arguments)
    except (Exception, TooSlow, Finding) as caught:
        error = caught.__cause__ if isinstance(caught, Finding) else caught
        frames = traceback.extract_tb(error.__traceback__)
        place = next((f for f in reversed(frames) if f.filename.startswith(PACKAGE)), frames[-1])
        said = str(error) if isinstance(error, AssertionError) else ""
        return f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno} {said}"
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return None


def too_slow(*_):
    raise TooSlow


def main():
    parser = argparse.ArgumentParser(prog="scripts/fuzz", description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="more files to start from")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    import pygfried

    about, sound = pygfried.identify_many([]), list(signature_files.built_in())
    sound.sort(key=lambda data: about["identifiers"][0]["details"].encode() not in data)
    chance, originals = random.Random(asked.seed), list(seeds(asked.folders))
    members.cause = own_cause
    signal.signal(signal.SIGVTALRM, too_slow)
    limit_memory(1 << 30)
    tried, findings, kept = Counter(), set(), None
    with tempfile.TemporaryDirectory() as scratch:
        examined, end = ExaminedFile(scratch), time.monotonic() + asked.seconds
        while time.monotonic() < end:
            if tried.total() % 1000:
                kind, data = "files", mutated(chance, chance.choice(originals))
                finding = attempt(parse_content, data, examined)
            else:
                kind, data = "signature files", mutated(chance, sound[0])
                finding = attempt(parse_signatures, data, about)
            tried[kind] += 1
            if finding and finding not in findings:
                findings.add(finding)
                kept = kept or Path(tempfile.mkdtemp(prefix="fuzz-"))
                (path := kept / str(len(findings))).write_bytes(data)
                print(f"{path}: {finding}", flush=True)
    counts = " and ".join(f"{count:,} {kind}" for kind, count in tried.most_common())
    print(f"{counts} from {len(originals)} samples: {len(findings)} findings")
    return bool(findings)


if __name__ == "__main__":
    sys.exit(main())
