"""A collection that uses everything a record can hold."""

import io
import os
import shutil
import subprocess

import pikepdf
import pytest

from tests.support import samples
from tests.support.files import CHECKOUT, edit, flip, put, sidecar
from tests.support.graphs import Described


def locked_pdf():
    buffer = io.BytesIO()
    pikepdf.new().save(buffer, encryption=pikepdf.Encryption(user="p", owner="p"))
    return buffer.getvalue()


@pytest.fixture
def rich(root, cli, scan, verify, tmp_path):
    def make(*flags):
        ignore = shutil.ignore_patterns("*.premis*")
        shutil.copytree(CHECKOUT / "testdata", root, dirs_exist_ok=True, ignore=ignore)
        put(root / "odd <&>\r\n.zip", samples.zipped({"m.png": samples.png()}))
        put(root / "locked.pdf", locked_pdf()), put(root / "gone"), put(root / os.fsdecode(b"\xe9"))
        scan("--archives", "--algorithm=sha256", "--algorithm=blake2b", *flags)
        with sidecar(root / "minutes.txt").open("a") as text:
            iri = Described(root / "minutes.txt").iri
            text.write(f'<{iri}> dct:subject _:one . _:one rdfs:label "Post"@de .\n')
        cli("annotate", root, "--profile", CHECKOUT / "docs/example-profile.toml")
        source = ("--source", root / "box1/photograph.tif", "--outcome", "success")
        cli(
            "event",
            root / "box1/thumbnail.png",
            "--type",
            "migration",
            "--agent",
            "convert",
            *source,
        )
        key = tmp_path / "key.pem"
        subprocess.run(["openssl", "genpkey", "-algorithm", "ed25519", "-out", key], check=True)
        cli("sign", root, "--key", key)
        edit(root / "minutes.txt"), cli("accept", root / "minutes.txt", "--reason", "meant")
        (root / "gone").unlink(), cli("forget", root / "gone", "--reason", "lost")
        flip(root / "letter.pdf"), verify(), flip(root / "letter.pdf")
        assert verify().code == verify().code == 0
        return root

    return make
