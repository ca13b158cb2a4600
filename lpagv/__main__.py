from lpagv.cli import run

run()
