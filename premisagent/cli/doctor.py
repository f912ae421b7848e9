"""`premisagent doctor`."""

from dataclasses import asdict
from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.output.terminal import say, say_json


@click.command(
    "doctor", epilog="\b\nExample:\n  sudo -u premisagent premisagent doctor /srv/archive"
)
@options.path
@options.clamd
@options.locating
@options.as_json
def doctor_command(path: str | None, **flags: Any) -> int:
    """Check the engines, validators, permissions and limits.

    Run it as the user who runs the other commands. Exits 3 if something stands in their way.
    """
    from premisagent.commands.doctor import Health, check_collection, check_host
    from premisagent.commands.doctor_validators import check_configured_tools, check_validators

    targets = options.targets([path] if path else [], flags, at_least_one=False)
    checks = [*check_host(), *check_validators()]
    in_force = [given for _, given in targets] or [options.options_from(flags, "/")]
    for tools in dict.fromkeys(given.inspection_tools for given in in_force):
        checks += check_configured_tools(tools)
    checks += [each for target in targets for each in check_collection(*target)]
    if flags["as_json"]:
        say_json({"checks": [asdict(each) for each in checks]})
    for each in () if flags["as_json"] else checks:
        say(f"{each.health:<8} {each.subject}: {each.found}")
        if each.cure:
            say(f"{'':<8} cure: {each.cure}")
    return 3 if any(each.health is Health.PROBLEM for each in checks) else 0
