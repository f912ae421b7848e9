"""Read what images of several formats have in them: Exif data and ICC profiles."""

import io

from premisagent.examine.extract.images.directories import Directories, Directory
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.errors import FormatError
from premisagent.examine.formats.source import Source

LARGEST = 64 << 20
"""How much of a profile or of Exif data is read."""
EXIF_DIRECTORY, SOFTWARE, DATE_TIME = 0x8769, 305, 306
_PER_INCH = {2: 1.0, 3: 2.54}
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 282, 283, 296
_TAKEN, _TAKEN_ZONE = 0x9003, 0x9011

Resolution = tuple[float, float]


def describe_profile(profile: bytes, found: TraitsBuilder) -> None:
    if not profile:
        return
    from PIL import ImageCms

    try:
        description = ImageCms.ImageCmsProfile(io.BytesIO(profile)).profile.profile_description
    except (OSError, ValueError):
        found.add_complaint("its ICC profile cannot be read")
    else:
        found.add_properties(iccProfile=description or "unnamed")


def describe_exif(data: bytes, found: TraitsBuilder) -> Resolution | None:
    """Add the software and the time of capture. The resolution is for the caller to weigh."""
    if not data:
        return None
    resolution = None
    try:
        exif = Directories(Source(data.removeprefix(b"Exif\0\0")))
        main = exif.at(exif.first)
        resolution = resolution_in(main)
        found.add_application(main.text(SOFTWARE))
        if place := main.number(EXIF_DIRECTORY):
            set_capture_time(exif.at(place), found)
    except FormatError:  # offsets beyond the Exif data are no sign that the file's end is missing
        found.add_complaint("its Exif data is damaged")
    return resolution


def set_capture_time(exif: Directory, found: TraitsBuilder) -> None:
    found.set_created(exif.text(_TAKEN) + exif.text(_TAKEN_ZONE))
    found.set_created(exif.text(_TAKEN))  # an unknown zone is written as blanks around a colon


def resolution_in(tags: Directory) -> Resolution | None:
    factor = _PER_INCH.get(tags.number(_RESOLUTION_UNIT, 2), 0)
    x, y = (tags.fraction(tag) * factor for tag in (_X_RESOLUTION, _Y_RESOLUTION))
    return (x, y) if x > 0 and y > 0 else None


def scaled(x: int, y: int, units_per_inch: float) -> Resolution | None:
    """Whole numbers per metre or centimetre are only near to what was meant."""
    is_stated = x > 0 and y > 0 and units_per_inch
    return (round(x * units_per_inch, 1), round(y * units_per_inch, 1)) if is_stated else None


def add_resolution(resolution: Resolution | None, found: TraitsBuilder) -> None:
    if resolution:
        found.add_properties(xResolution=resolution[0], yResolution=resolution[1])
