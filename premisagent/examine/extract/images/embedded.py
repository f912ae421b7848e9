"""Read what images of several formats have in them: Exif data and ICC profiles."""

import io

from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.errors import FormatError
from premisagent.examine.formats.source import Source
from premisagent.examine.formats.tiff import Directories, Directory, Tag

METRES_PER_INCH = 0.0254
_PER_INCH = {2: 1.0, 3: 2.54}

Resolution = tuple[float, float]


def describe_profile(profile: bytes, found: TraitsBuilder) -> None:
    if not (profile and found.wants_traits):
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
    if not (data and found.wants_traits):
        return None
    resolution = None
    try:
        exif = Directories(Source(data.removeprefix(b"Exif\0\0")))
        main = exif.at(exif.first)
        resolution = resolution_in(main)
        found.add_application(main.text(Tag.SOFTWARE))
        if place := main.number(Tag.EXIF_DIRECTORY):
            set_capture_time(exif.at(place), found)
    except FormatError:  # offsets beyond the Exif data are no sign that the file's end is missing
        found.add_complaint("its Exif data is damaged")
    return resolution


def set_capture_time(exif: Directory, found: TraitsBuilder) -> None:
    found.set_created(exif.text(Tag.TAKEN) + exif.text(Tag.TAKEN_ZONE))
    found.set_created(exif.text(Tag.TAKEN))  # an unknown zone is blanks around a colon


def resolution_in(tags: Directory) -> Resolution | None:
    factor = _PER_INCH.get(tags.number(Tag.RESOLUTION_UNIT, 2), 0)
    x, y = (tags.fraction(tag) * factor for tag in (Tag.X_RESOLUTION, Tag.Y_RESOLUTION))
    return (x, y) if x > 0 and y > 0 else None


def scaled(x: int, y: int, units_per_inch: float) -> Resolution | None:
    """Return dots per inch, rounded: whole numbers per metre are only near to what was meant."""
    is_stated = x > 0 and y > 0 and units_per_inch
    return (round(x * units_per_inch, 1), round(y * units_per_inch, 1)) if is_stated else None


def add_resolution(resolution: Resolution | None, found: TraitsBuilder) -> None:
    if resolution:
        found.add_properties(xResolution=resolution[0], yResolution=resolution[1])
