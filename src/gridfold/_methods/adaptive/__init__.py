"""The default method, which solves by hours or by groups of hours."""
