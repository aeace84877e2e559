"""The compiled loops. They allocate nothing and release the GIL, so plain threads can run them.

Numba's cache notices a change in a kernel's own file, but not in the helpers that it calls.
`simd.kernel` therefore adds a fingerprint of this folder, and of the constants, to each
kernel's name.
"""
