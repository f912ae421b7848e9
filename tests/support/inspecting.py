"""Read what `inspect` has found."""

import csv
import io


def verdicts(outcome):
    return {each["path"]: each["verdict"] for each in outcome.json["inspections"]}


def said(outcome, path):
    return next(each["detail"] for each in outcome.json["inspections"] if each["path"] == path)


def events(cli, path, kind):
    shown = cli("show", path, "--json").json
    return [each for each in shown["events"] if each["type"] == kind]


def faulty(cli, root):
    rows = csv.DictReader(
        io.StringIO(cli("query", root, "--named", "faulty", "--format", "csv").out)
    )
    return {(row["path"].removeprefix(f"{root}/"), row["fault"]) for row in rows}
