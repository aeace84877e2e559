"""`python -m gridfold` is the `gridfold` command."""

from gridfold._cli import main

main()
