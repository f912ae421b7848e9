"""Keys, the paths that stand for them, and their locations in a record."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from premisagent.model import bucket_paths
from premisagent.model.record import Location

PARTS = ["", ".", "..", "(empty)", "((dot))", "(dot", "(dot))", "a b", "\n", "?versionId=1", "%2F"]
KEYS = st.lists(
    st.sampled_from(PARTS) | st.text("(). dot\u00e9", max_size=7), min_size=1, max_size=4
)


@given(KEYS)
def test_each_key_has_a_path_of_its_own_that_stays_in_its_folder(parts):
    address = b"s3://vault/" + "/".join(parts).encode()
    path = bucket_paths.path_at(address)
    assert {b"", b".", b".."}.isdisjoint(path.split(b"/")[2:])
    assert bucket_paths.address_of(path) == address


@given(KEYS, st.sampled_from(["", "v1", "3/L4k+q?x"]))
def test_location_has_the_true_key_and_the_version(parts, version):
    address = "s3://vault/" + "/".join(parts)
    path = bucket_paths.path_at(address.encode())
    location = Location.at("host", path, version=version)
    assert (location.path, location.exact_path) == (address, path)
    assert bucket_paths.version_in(location.uri) == version
    assert Location(location.iri, location.path, "").exact_path == path


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (b"S3://vault/", b"s3://vault"),
        (b"s3://vault/box/", b"s3://vault/box"),
        (b"s3://vault/box//../a", b"s3://vault/box/(empty)/(dot-dot)/a"),
        (b"s3://vault/box/(empty)/a", b"s3://vault/box/(empty)/a"),
    ],
)
def test_a_key_or_its_path_may_be_typed(typed, meant):
    assert bucket_paths.as_typed(typed) == meant
