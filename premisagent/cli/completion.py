"""`premisagent completion`."""

import click
from click.shell_completion import get_completion_class


@click.command(
    "completion", epilog='\b\nExample, for ~/.bashrc:\n  eval "$(premisagent completion bash)"'
)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion_command(context: click.Context, shell: str) -> int:
    """Print the script that completes commands and flags."""
    kind = get_completion_class(shell)
    assert kind is not None
    print(kind(context.find_root().command, {}, "premisagent", "_PREMISAGENT_COMPLETE").source())
    return 0
