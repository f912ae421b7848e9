"""`premisagent annotate`."""

from typing import Any

from premisagent.cli import options
from premisagent.cli.output import summaries, terminal
from premisagent.model.errors import UsageError
from premisagent.model.quantities import counted


@options.command("annotate", "/srv/archive --profile rights.toml")
@options.path
@options.path_flag("--profile", help="The profile, in TOML.")
@options.locating
@options.dry_run
@options.json_or_quiet
def annotate_command(path: str | None, **flags: Any) -> int:
    """State rights, policies, identifiers and more from a profile.

    Applying a profile again replaces what it said before, and nothing else.
    """
    from premisagent.commands.annotate import annotate

    path = options.one_path(path, flags)
    settings, dry_run = options.options_from(flags, path), flags["dry_run"]
    if settings.profile is None:
        raise UsageError("give a --profile")
    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = annotate(path, settings.profile, settings, control, dry_run=dry_run)
    verb = "Would change" if dry_run else "Changed"
    return summaries.report_briefly(
        summary, flags, f"{verb} {counted(len(summary.annotated), 'record')}."
    )
