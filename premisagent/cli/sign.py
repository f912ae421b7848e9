"""`premisagent sign`."""

from pathlib import Path
from typing import Any

from premisagent.cli import options
from premisagent.cli.output import summaries, terminal
from premisagent.model.errors import UsageError
from premisagent.model.quantities import counted


@options.command("sign", "/srv/archive --key archive.pem")
@options.paths
@options.path_flag("--key", what="PEM", required=True, help="An Ed25519 or RSA key.")
@options.path_flag("--passphrase-file", help="For an encrypted key.")
@options.locating
@options.reading
@options.json_or_quiet
def sign_command(
    paths: tuple[str, ...], key: str, passphrase_file: str | None, **flags: Any
) -> int:
    """Add a digital signature to each file's record.

    Files are read, and signed only if they are as recorded. `verify --trust` checks signatures.
    """
    from premisagent.commands.sign import sign

    paths = paths or (options.one_path(None, flags),)
    try:
        passphrase = Path(passphrase_file).read_bytes().rstrip(b"\r\n") if passphrase_file else None
    except OSError as error:
        raise UsageError(f"cannot read {passphrase_file}: {error.strerror}") from None
    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = sign(paths, key, passphrase, options.options_from(flags, paths[0]), control)
    return summaries.report_briefly(summary, flags, f"Signed {counted(summary.signed, 'file')}.")
