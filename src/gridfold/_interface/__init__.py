"""The `gridfold` command and the Python interface."""
