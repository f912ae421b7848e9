"""A lookup beside another command's commit."""

from premisagent.model.settings import Options
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.sidecars import read_sidecar
from premisagent.store.locate.find_collection import locate
from premisagent.store.records.lookup import look_up
from tests.support.files import put


def test_commit_between_reading_the_sidecar_and_its_copy_makes_no_bad_record(root, cli, scan):
    file = put(root / "a")
    scan()

    def read_and_be_overtaken(place):
        sidecar = read_sidecar(place)
        assert cli("event", file, "--type", "transfer").code == 0
        return sidecar

    collection, path = locate(file, Options())
    with Catalog.open(collection, writable=False) as catalog:
        lookup = look_up(collection, catalog, path, read=read_and_be_overtaken)
    assert (lookup.fault, lookup.record) == ("", lookup.sidecar_record)
