"""`python -m gridfold` is the `gridfold` command."""

from gridfold._interface.cli import main

main()
