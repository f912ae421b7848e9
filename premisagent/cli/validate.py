"""`premisagent validate`."""

from collections import Counter
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from premisagent.cli import options
from premisagent.cli.output.terminal import complain, say, say_json
from premisagent.model.errors import PremisAgentError, UsageError
from premisagent.model.problems.causes import causes_in_json
from premisagent.model.quantities import counted
from premisagent.model.states import worst

if TYPE_CHECKING:
    from premisagent.commands.validate.check import Validated
    from premisagent.rdf.shacl.findings import Finding


@options.command("validate", "/srv/archive delivery.rdf --shapes house.ttl")
@click.argument("paths", metavar="PATH...", type=options.PATH, nargs=-1)
@options.path_flag("--shapes", multiple=True, help="Repeatable: apply these SHACL shapes too.")
@click.option("--print-shapes", is_flag=True, help="Print the built-in shapes, as Turtle.")
@options.locating
@options.json_or_quiet
def validate_command(paths: tuple[str, ...], **flags: Any) -> int:
    """Check sidecars, or any PREMIS 3 RDF, with SHACL.

    PATH is an RDF document, a file that has a sidecar, or a folder. Violations exit 1; warnings
    alone exit 0. Nothing is fetched.
    """
    from premisagent.rdf.shacl.findings import shapes_text

    if not flags["print_shapes"]:
        return _validate(paths, flags)
    if paths or flags["shapes"] or flags["as_json"]:
        raise UsageError("--print-shapes validates nothing; give it alone")
    for line in shapes_text().splitlines():
        say(line)
    return 0


def _validate(paths: tuple[str, ...], flags: dict[str, Any]) -> int:
    from premisagent.commands.validate.check import PassedOver, validate
    from premisagent.rdf.shacl.findings import Severity

    counts = Counter({"documents": 0, "invalid": 0, Severity.VIOLATION: 0, Severity.WARNING: 0})
    said: dict[str, list[Any]] = {"checked": [], "findings": [], "warnings": [], "errors": []}
    errors, sidecars = [], 0
    for outcome in validate(options.targets(paths, flags), flags["shapes"]):
        if isinstance(outcome, PremisAgentError):
            complain(str(outcome))
            said["errors"].append(str(outcome))
            errors.append(outcome)
        elif isinstance(outcome, PassedOver):
            complain(outcome.message, "warning")
            said["warnings"].append(outcome.message)
        else:
            severities = [finding.severity for finding in outcome.findings]
            counts.update(["documents", *severities])
            counts["invalid"] += Severity.VIOLATION in severities
            sidecars += outcome.is_one_of_many
            if flags["as_json"]:
                said["checked"].append(outcome.path)
                said["findings"] += ({"path": outcome.path} | asdict(f) for f in outcome.findings)
            else:
                _tell(outcome, quiet=flags["quiet"])
    code = worst([min(counts["invalid"], 1), *(each.exit_code for each in errors)])
    if flags["as_json"]:
        causes = causes_in_json(each.problem for each in errors)
        say_json({"counts": counts, **said, **causes, "exit_code": code})
    elif counts["documents"] and not flags["quiet"]:
        if sidecars:
            say(f"Checked {counted(sidecars, 'sidecar')}, not the files that they describe.")
        totals = ", ".join(counted(counts[severity], severity) for severity in Severity)
        say(f"{counted(counts['documents'], 'document')} checked: {totals}.")
    return code


def _tell(document: "Validated", *, quiet: bool) -> None:
    from premisagent.rdf.shacl.findings import Severity

    if not (quiet or document.is_one_of_many):
        of = f", which is only the sidecar of {document.describes}" * bool(document.describes)
        say(f"Checked {document.path}{of}.")
    for finding in document.findings:
        if finding.severity is Severity.VIOLATION or not quiet:
            say(_line(document.path, finding))


def _line(path: str, finding: "Finding") -> str:
    value = f" Found {finding.value}." if finding.value not in finding.message else ""
    node = f" At {finding.node}." if finding.node else ""
    return f"{path}: {finding.severity}: {finding.message}{value}{node}"
