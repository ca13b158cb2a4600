"""`python -m lpagv` runs the command line."""

from lpagv.cli import run

run()
