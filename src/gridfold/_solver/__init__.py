"""An interior point solver for LPs with a structure in time. See docs/method.md.

`solve.solve` takes an LP, settings, an optional start and a callback, and returns a result.
This file imports nothing, since Numba takes a while to load and an estimate does without it.
"""
