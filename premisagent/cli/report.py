"""`premisagent report`."""

from typing import Any

from premisagent.cli import options


@options.command("report", "/srv/archive -o report.html --stale-after 120d")
@options.path
@options.path_flag("--output", "-o", help="Write the page to FILE.  [default: standard output]")
@options.stale_after
@options.locating
def report_command(path: str | None, output: str | None, **flags: Any) -> int:
    """Write one HTML page on how a collection stands.

    It answers from the catalog, and reads no file. It exits 0 once the page is written, whatever
    the page says.
    """
    from premisagent.commands.report import report

    path = options.one_path(path, flags)
    report(path, options.options_from(flags, path), output)
    return 0
