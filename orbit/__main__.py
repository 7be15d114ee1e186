"""`python -m orbit`."""

from orbit.cli import main

main()
