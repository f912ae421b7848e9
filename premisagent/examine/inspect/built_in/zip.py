"""Decompress each member of a ZIP file, and compare its checksum."""

import lzma
import struct
import zipfile
import zlib

from premisagent.examine.formats.errors import FormatError, InvalidError
from premisagent.examine.formats.sniff import FileType, sniff
from premisagent.examine.formats.source import Source
from premisagent.examine.formats.zip_file import content, name_of
from premisagent.examine.inspect.no_verdict import LOCKED, MOST_MESSAGES, UncheckedError

_ALWAYS_UNPACKED, _MOST_GROWTH = 4 << 30, 200
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, OverflowError)


def validate(source: Source) -> list[str]:
    with _open(source) as archive:
        members = archive.infolist()
        unpacked = sum(each.file_size for each in members)
        if unpacked > max(_ALWAYS_UNPACKED, source.size * _MOST_GROWTH):
            raise UncheckedError("it would unpack to over 4 GiB and over 200 times its size")
        faults, unread = [], []
        for member in members:
            try:
                _check(archive, member, source.size)
            except InvalidError as error:
                faults.append(f"{name_of(member)}: {error}")
            except (UncheckedError, FormatError) as error:
                unread.append(str(error))
            if len(faults) > MOST_MESSAGES:
                break
        if faults:
            raise InvalidError(*faults)
        if unread or _is_locked_opendocument(archive):
            raise UncheckedError(*unread or [LOCKED])
    return []


def _open(source: Source) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(source.file)
    except NotImplementedError:
        raise UncheckedError("it needs a later version of ZIP than can be read here") from None
    except UnicodeDecodeError:
        raise InvalidError("a name in its directory is marked as UTF-8, and is not") from None
    except (*_DAMAGE, OSError, struct.error) as error:
        if isinstance(error, OSError) and error.errno != 22:
            raise
        if "multiple disks" in str(error):
            raise UncheckedError("it is one part of an archive in several files") from None
        if "not a zip file" in str(error):
            raise InvalidError(
                "it is cut short or damaged: it has no directory at its end"
            ) from None
        raise InvalidError("its directory is damaged") from None
    if any(member.volume for member in archive.infolist()):
        raise UncheckedError("it is one part of an archive in several files")
    # Cut after a stored ZIP file inside it, it passes for that one with something in front.
    starts_with_member = sniff(source.read(0, 4)) is FileType.ZIP
    if starts_with_member and all(each.header_offset > 0 for each in archive.infolist()):
        raise InvalidError("it is cut short or damaged: its directory lacks its first member")
    return archive


def _check(archive: zipfile.ZipFile, member: zipfile.ZipInfo, size: int) -> None:
    if not 0 <= member.header_offset <= size - member.compress_size:
        raise InvalidError("it is not where the directory says")
    if member.flag_bits & 1:
        raise UncheckedError(LOCKED)
    try:
        length = sum(map(len, content(archive, member)))
    except NotImplementedError:
        raise UncheckedError("a member is packed in a way that cannot be read here") from None
    except FormatError:
        raise
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise InvalidError("it cannot be decompressed") from None
    if length != member.file_size:
        raise InvalidError(f"it has {length:,} of its {member.file_size:,} bytes")


def _is_locked_opendocument(archive: zipfile.ZipFile) -> bool:
    """Tell whether members were encrypted before packing, so that their checksums say little."""
    manifest = archive.NameToInfo.get("META-INF/manifest.xml")
    return manifest is not None and b":encryption-data" in next(content(archive, manifest), b"")
