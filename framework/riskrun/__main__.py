"""`python -m riskrun`."""

from riskrun.cli.main import main

main()
