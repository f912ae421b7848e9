"""Run the command line as `python -m premisagent`."""

from premisagent.cli.main import main

main()
