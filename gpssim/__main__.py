"""`python -m gpssim` is the `gpssim` command."""

from gpssim.cli import main

main()
