"""Move dense matrices over the border's unknowns from one layout into another."""

from gridfold._lp.problem import Floats, Ints
from gridfold._solver.kkt.kernels.simd import kernel


@kernel
def extend_add(part: Floats, places: Ints, front: Floats) -> None:
    """`front[places][:, places] += part`."""
    for i in range(len(places)):
        source, target = part[i], front[places[i]]
        for j in range(len(places)):
            target[places[j]] += source[j]


@kernel
def symmetric(panels: Floats, out: Floats) -> None:
    """Fill in a symmetric matrix from its lower triangle, over (panel, row, column of panel)."""
    size, width = len(out), panels.shape[2]
    for at in range(0, size, width):
        panel = panels[at // width]
        for row in range(at, size):
            for column in range(at, min(at + width, row + 1)):
                out[row, column] = out[column, row] = panel[row, column - at]
