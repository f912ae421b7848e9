"""`--reidentify` corrects what the extractors of an earlier release got wrong."""

import re
import shutil

from premisagent.model.correct_old_properties import REVISION, corrected_traits
from premisagent.model.traits import Inhibitor, Lock, Property, Traits
from tests.support import format_samples as made
from tests.support.files import put, sidecar
from tests.support.graphs import EBUCORE, PREMIS, Described


def as_recorded_earlier(file, right, was):
    text = sidecar(file).read_text().replace(REVISION, "extraction rules 1")
    assert re.search(right, text)
    sidecar(file).write_text(re.sub(right, was, text))


def test_thumbnails_size_and_garbled_names_are_corrected_under_the_same_iris(root, scan):
    image = put(root / "a.dng", made.dng())
    archive = put(root / "b.zip", made.windows_zip(("会議録".encode("cp932"), b"x")))
    scan("--archives")
    as_recorded_earlier(image, r'(width "?)50', r"\g<1>8")
    as_recorded_earlier(archive, "会議録", "ë∩ïcÿ^")
    shutil.rmtree(root / ".premisagent")
    scan("--archives")
    members = set(Described(archive).graph.subjects(PREMIS.originalName))
    assert Described(image).value(EBUCORE.width) == "8"
    scan("--reidentify")
    assert Described(image).value(EBUCORE.width) == "50"
    assert Described(image).notes("mee") == "corrected: width was 8"
    assert set(Described(archive).graph.subjects(PREMIS.originalName)) == members
    assert '"会議録"' in sidecar(archive).read_text()
    assert scan("--reidentify").json["bytes_read"] == 0


def test_lock_is_taken_back_only_if_the_file_could_be_read():
    lock = Inhibitor("urn:a", (Lock.PASSWORD,), ("dsp",), "a password is needed to open it")
    old = Traits((Property("byHand", "yes"),), inhibitors=(lock,))
    assert corrected_traits(old, Traits()) == (old, ())
    traits, notes = corrected_traits(old, Traits((Property.of("sheetCount", 1),)))
    assert ([each.name for each in traits.properties], traits.inhibitors) == (
        ["byHand", "sheetCount"],
        (),
    )
    assert notes == ("corrected: no password is needed to open it",)
