"""Ask for the pages of `serve`, in this process or of a real server."""

import contextlib
import functools
import json
import os
import re
import subprocess
from unittest.mock import patch
from urllib.parse import parse_qs, urlsplit

import lxml.html

from premisagent.web import figures_cache
from premisagent.web.app import make_app
from premisagent.web.collections import served_collections
from premisagent.web.site import Site
from tests.support.commands import COMMAND, environment

TONES = {0: "good", 1: "bad", 3: "warn"}


@functools.cache
def _site():
    """Its templates are compiled once for all tests."""
    return Site([])


class Pages:
    """What `premisagent serve ARGUMENTS…` would answer. Only the latest one can be used."""

    def __init__(self, cli, *arguments):
        with (
            patch("premisagent.web.server.serve") as serve,
            patch("premisagent.cli.output.logs.start_logging"),
        ):
            result = cli("serve", *arguments)
        assert result.code == 0, result.err
        targets, serving = serve.call_args.args
        _site().collections[:] = served_collections(targets)
        _site().figures = figures_cache.FiguresCache()
        self.client = make_app(_site(), serving).test_client()

    def get(self, address, **more):
        return self.client.get("/" + address, **more)

    def tree(self, address, status=200):
        answer = self.get(address, follow_redirects=True)
        assert answer.status_code == status, answer.text
        return lxml.html.fromstring(answer.text)

    def text(self, address, status=200):
        return " ".join(self.tree(address, status).find(".//main").text_content().split())

    def tone(self, address):
        return tone_of(self.tree(address))

    def paths(self, address):
        """Return those of all rows of all pages, from this one on."""
        found = []
        while address:
            tree = self.tree(address)
            found += [query_of(link)["path"] for link in tree.xpath("//tbody//th/a/@href")]
            address = tree.xpath("string(//a[@rel='next']/@href)")
        return found


def tone_of(tree):
    (classes,) = tree.xpath("//*[@id='verdict' or starts-with(@class, 'card ')]/@class")
    return classes.split()[-1]


def query_of(link):
    values = parse_qs(urlsplit(link).query, errors="surrogateescape")
    return {name: value for name, (value,) in values.items()}


def listed(cli, path, *flags):
    result = cli("list", path, "--json", *flags)
    assert result.code == 0, result.err
    return [json.loads(line) for line in result.out.splitlines()]


@contextlib.contextmanager
def real_server(*arguments, within=(), env=None):
    """Yield its address and its process."""
    command = [*within, *COMMAND, "serve", *map(os.fspath, arguments), "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, env=env or environment()) as process:
        try:
            first = process.stderr.readline().decode()
            assert "serving on" in first, first
            yield re.search(r"http://\S+", first)[0], process
        finally:
            process.kill()
