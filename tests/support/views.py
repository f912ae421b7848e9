"""Hold every count that some view gives against the length of the list behind it."""

import csv
import io
import re
from collections import Counter
from unittest.mock import patch

from premisagent.web import figures_cache
from tests.support.pages import TONES, Pages, listed, query_of, tone_of

PROBLEMS = ("corrupt", "missing", "changed", "bad-record", "unreadable", "unstable")
APART = ("unchecked", "overdue", "excluded", "unrecorded")
FAULTS = ("infected", "invalid", "cut-short")
VERDICTS = {
    "Infected": "infected",
    "Invalid": "invalid",
    "Cut short": "cut-short",
    "Valid": "valid",
    "No verdict": "unchecked",
    "Not inspected": "uninspected",
}


def assert_all_views_agree(cli, status, path, *flags):
    """`status` is what `status --json` has just said. Return the files, as `list` has them."""
    files = listed(cli, path, *flags)
    states = Counter(each["state"] for each in files)
    said = status.json["counts"] | {state: status.json[state] for state in APART}
    assert +Counter(said) == states
    assert status.states == {
        each["path"]: each["state"] for each in files if each["state"] in PROBLEMS
    }
    assert status.code or not (states["overdue"] or states["unchecked"])
    assert len(status.json["error_causes"]) == len(status.json["errors"])

    def chosen(*more):
        """Return how many files `list` and `export` both give for a filter."""
        paths = [each["path"] for each in listed(cli, path, *more, *flags)]
        if status.json["files"]:
            table = cli("export", path, "--format", "csv", *more, *flags).out
            assert len(list(csv.DictReader(io.StringIO(table)))) == len(paths), more
        return len(paths)

    for state in {"ok", *states}:
        assert chosen("--state", state) == states[state]
    for kind, count in status.json["fault_counts"].items():
        assert not count or chosen("--verdict", kind) == count
    _assert_pages_agree(cli, status, files, chosen, path, *flags)
    return files


def bars(report, caption):
    rows = report.xpath(f"//figure[figcaption='{caption}']//li")
    return {row.xpath("string(span[1])"): int(row.xpath("string(span/b)")) for row in rows}


def tile(report, name):
    return report.xpath(f"string(//dt[.='{name}']/../dd)")


def _assert_pages_agree(cli, status, files, chosen, path, *flags):
    pages, states = Pages(cli, path, *flags), Counter(each["state"] for each in files)
    # The report's other figures have no part in this.
    with patch.object(figures_cache.FiguresCache, "figures", return_value=(None, False)):
        report = pages.tree("report")
    folder = pages.tree("browse")
    is_faulty = not status.code and any(status.json["fault_counts"].values())
    tone = "warn" if is_faulty else TONES[status.code]
    assert pages.tone("") == tone_of(report) == tone_of(folder) == tone

    assert int(tile(report, "Open problems")) == status.json["open_problems"]
    badges = report.xpath("//*[@id='problems']//*[@class='badge']/text()")
    assert sum(map(int, badges)) == sum(states[each] for each in PROBLEMS)
    ages = Counter(bars(report, "Files, by last check"))
    assert ages.total() == int(tile(report, "Recorded files")) == status.json["files"]
    assert (ages["Missing"], ages["Excluded"]) == (states["missing"], states["excluded"])
    for label, count in bars(report, "Files, by verdict").items():
        assert chosen("--verdict", VERDICTS[label]) == count

    recorded = {each["path"] for each in files if each["iri"]}
    for row in folder.xpath("//*[@id='folders']/tbody/tr"):
        name = query_of(row.xpath("th/a/@href")[0])["path"]
        chips = [(query_of(chip.get("href")), chip.text) for chip in row.xpath("td/a")]
        shown = {query["state"]: int(text.split()[0]) for query, text in chips if "state" in query}
        below = (each for each in files if (each["path"] + "/").startswith(name + "/"))
        # A closed folder is shown as that, and its files are counted.
        below = (f for f in below if not any(p.startswith(f["path"] + "/") for p in recorded))
        assert shown == Counter(each["state"] for each in below), name
        assert sum(shown.values()) == int(row.xpath("string(td[@class='n count'])"))


def assert_diff_agrees(compared, files):
    """For `diff --json` of a path with itself."""
    states = Counter(each["state"] for each in files)
    damaged = sum(states[each] for each in PROBLEMS[:4])
    assert len(compared["damaged"]) == 2 * damaged
    assert (compared["excluded"], compared["unrecorded"]) == (
        states["excluded"],
        2 * states["unrecorded"],
    )
    others = ("excluded", *PROBLEMS[:4])
    assert compared["same"] == sum(bool(f["iri"]) and f["state"] not in others for f in files)


def assert_metrics_agree(text, status):
    """The file keeps the lines of other collections, such as a root's earlier paths."""
    label = f'collection="{status.json["root"]}"'
    text = "\n".join(line for line in text.splitlines() if label in line)
    found = re.findall(
        r'^premisagent_(?:files.*state="(.*)"|(\w+)_files.*)\} (\d+)\.0$', text, re.M
    )
    gauges = {(state or name).replace("_", "-"): int(value) for state, name, value in found}
    said = status.json["counts"] | status.json["fault_counts"] | {s: status.json[s] for s in APART}
    assert {key: gauges[key] for key in ("ok", *PROBLEMS, *APART, *FAULTS)}.items() <= said.items()
