"""The flag that moves a command's examining to a Dask cluster."""

import click

from premisagent.cli.options import Parsed
from premisagent.model.settings import parse_scheduler

scheduler = click.option(
    "--scheduler",
    type=Parsed("address", parse_scheduler),
    help="Read the files on this Dask cluster, such as tls://head:8786.",
)
