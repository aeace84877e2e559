"""Every constant of the method, with its reason.

A variable's or row's *scale* is its typical size, see `_lp.scales`. *mu* is the barrier parameter.
Gaps here are complementarity over the gross cost. Values were chosen on the networks of
docs/performance.md, and are tried on those of `benchmarks/robustness.py`.
"""

# The starting point.

FIRST_GAP = 100.0
"""From so large a gap, the residuals fall before the complementarity does."""
FLOW_MARGIN = 0.1
"""In scales, how far inside its fixed limits a flow starts. Mid-range costs up to 20 iterations."""
DEAR_MARGIN = 3.0
"""A flow starts at most where its cost is so many times mu, so that shedding starts near 0."""
SLACK_MARGIN = 0.01
"""In scales, how far inside its bound the slack of a budget starts at least."""
FAR_START = 1e3
"""In scales, the furthest that a nearly free capacity starts from its bound."""
BOUND_WEIGHT = 0.02
"""A capacity's bound opposes the barrier terms of all its hours, and gets this share of their
weight. With a weight of 1 it would block the step when it becomes active."""
JUMP_KEEPS = 0.5
"""The first step onto the rows leaves each slack at least this share, to stay central."""
WARM_GAP = 0.1
"""A warm start is the first point below this gap. A later one adapts slowly to a changed LP."""

# The step.

CENTRING = (0.05, 0.3)
"""The least and the most of mu that a step aims to keep. Mehrotra's rule picks between them."""
SECOND_ORDER = 4.0
"""In units of mu, the largest second-order term. A few huge ones would dominate the corrector."""
DAMPING = 0.1
"""Linear damping for variables with only one bound, as in Ipopt, in mu per scale. Without it the
barrier pushes them to infinity."""
HOUR_WEIGHT, HOUR_WEIGHT_POWER = 5.0, 0.6
"""An hour's weight moves towards 1 + HOUR_WEIGHT * (its relative second-order terms)**POWER, since
a few scarce hours decide the capacities and block the steps."""
PRIMAL_TO_BOUNDARY, DUAL_TO_BOUNDARY = 0.97, 0.9
"""The shares of the step to the boundary that are taken."""
LONG_ENOUGH = 0.9
"""Steps to the boundary of this length get no further centrality corrector."""
CORRECTORS, PRODUCTS_PER_CORRECTOR = (6, 24), 70.0
"""The least and the most centrality correctors that are allowed. Between these, it is the square
root of a factorisation's products per column over this, so a dear one is used more."""
ASPIRATION = (0.5, 0.2)
"""A corrector aspires to a step that is longer by this share of itself, plus this length."""
LEAST_ASPIRATION = 0.2
"""After a corrector that gains nothing, the aspiration is halved, down to this share of it."""
LEAST_GAIN = 1e-3
"""A corrector that adds less than this to the step lengths has gained nothing."""
DUAL_ASPIRATION = 0.85
"""Correctors expect at least this dual step, since the step passes over its worst blockers."""
CORRECTOR_SHARES = (1.0, 0.6, 0.3)
"""Each of these shares of a corrector is tried, as by Colombo and Gondzio (2008)."""
CENTRALITY = (0.1, 10.0)
"""A corrector moves products into this range around the target. Gondzio (1996) has the same."""
OVERCORRECTION = 1.5
"""A corrector asks for so much more than is missing, since only a part of the step is taken."""
IGNORED_BLOCKERS = 0.01
"""A dual step may pass over this share of the hourly duals. That saves about a fifth of the
iterations. The same for the primal step makes it worse."""
SHORT_STEP = 0.7
"""It does so only where the primal or the dual step is at most this long."""
LONGEST_DUAL_STEP, DUAL_STEP_GROWTH = 0.8, 3.0
"""It then grows to at most this length, by at most this factor, to keep dual residuals small."""
DUAL_STEP_TRIALS = 8
"""So many lengths are tried, in one pass over the duals."""
LEAST_PRODUCT = 0.2
"""In units of mu, the product that a dual which was passed over is reset to."""

# Regularisation and iterative refinement.

PRIMAL_REGULARISATION = 0.01
"""In mu per squared scale. It holds a free column as a limit ten scales away would. With much
less, such a column swamps the other terms of its rows in rounding."""
LEAST_REGULARISATION = 1e-7
"""In the cost of one hour per squared scale. This static floor bounds the condition of the normal
equations at tight gaps, as in Clarabel and PIQP. A hundred times more slows seasonal stores."""
FARTHEST = 100.0
"""The primal regularisation falls with the square of a value, up to so many scales."""
PIVOT_SHARE = 1e-13
"""Each pivot is raised by this share of its diagonal entry. At 1e-15, rounding can make the factor
indefinite, and at 1e-12 the refinement of sector-coupled networks is slow."""
LEVEL_SHARE, LEVEL_PREVAILS = 1e-15, 0.1
"""`LEVEL_SHARE` replaces `PIVOT_SHARE` where a store's level makes up more than `LEVEL_PREVAILS`
of a diagonal entry. A larger share would add up over the year, and outweigh a seasonal store's
flows."""
PIVOT_FLOOR = 1e-8
"""An empty or dependent row gets this share of the pivot that a row at its limits has."""
STEP_ERROR, EXACT = 0.1, 1e-10
"""A step is refined until its error is this share of the primal residual, or below this."""
REFINED_LENGTH = 0.7
"""A refinement is undone if it leaves less than this share of the step's length."""
REFINEMENTS = 8
"""The most solves for one refinement. Each keeps two vectors over the rows."""
BREAKDOWN = 1e-6
"""A refinement ends when a solve adds no more than this share of a new direction."""

SINGLE_ABOVE = 2e-3
"""Above this gap, the Schur complement is worked out in single precision, which halves its time."""
SINGLE_FROM = 4000.0
"""That pays from so many multiplications for each column and hour on."""
SINGLE_ERROR = 1e-5
"""It ends early once a step would leave a primal residual above both this and the present one."""

# The certificate.

FEASIBLE = 1e-9
"""A primal residual this small is far inside the tolerance of the check."""
NEARLY_FEASIBLE = 1e-3
"""With a larger primal residual, the objective says too little to compare it with a bound."""
RESTORED_SLACK = 0.01
"""A projection onto the rows aims to leave each slack at least this share of itself."""
CHECK_AGAIN = 0.1
"""In the last stretch, a failed projection is tried again at this share of its primal residual."""
PROVE_WITHIN = 1.5
"""In allowed gaps, when proofs begin. The prices prove a little more than the dual objective."""
FIRST_RECORD, RECORD_EVERY = 1e-4, 0.01
"""On the way to a tighter gap, a bound and a plan are kept at this gap, and each time that it has
shrunk by this factor."""
LEAST_COST_SCALE = 1e-3
"""Where the gross cost is below this share of the rough one, gaps are relative to that share."""

# The ending.

TIE_BREAK = 1e-4
"""The tie-breaking cost, in mean costs of energy. It raises the true cost by about 1e-7."""
TIGHT_TIE_BREAK = 0.1
"""For a tight gap, it is at most this times the square root of the gap."""
SPIKE = 10.0
"""Taking the tie-break out may change a price by so many times its share of that price, or so many
times the mean change in that row. More than both is a fault of the linearisation."""
FINAL_GAP = 1e-6
"""Here, a hundredth of the tie-break, needless cycling has shrunk to a trace."""
TIGHT_GAP = 5e-5
"""A point that proves less than this gap is too near the optimum to adapt to the tie-break."""
TOO_LATE = 0.1
"""A point whose gap is below this share of the tie-break cannot adapt to the tie-break either."""
GO_BACK_TO = 3.0
"""The last stretch then starts from the point whose gap was so many times the tie-break."""
TIGHT_SHARE = 0.5
"""Of a tight gap, this share is proven first. The rest is left for the tie-break."""
ACTIVE_BELOW, PINNED_BELOW = 0.15, 0.01
"""A slack is taken to 0 if the step leaves less than this share of it: in the first round of
purification, and in the others."""
PURIFYING_ROUNDS, LET_GO = 20, 0.1
"""After each of so many rounds, the slacks above this share of the largest error are let go."""
DIVERGED = 10.0
"""The rounds end early once the error is so many times that of the first of them."""
GOOD_GUESS, LEAST_FINAL_GAP = 0.01, 0.1
"""In scales, the largest error of the first round that the others correct well. With a larger one
the iterations go on, down to this share of the final gap."""
PIN_WEIGHT = 2.0**13
"""From the second round on, such slacks weigh so much more. A power of 2 is undone exactly."""
PURIFYING_PROXIMITY = 1e4
"""In mu per squared scale, the primal regularisation of these rounds. Nothing needs to move far."""
PROJECTIONS = 8
"""The most solves in one round. It ends sooner if a solve does not halve the error."""
PURE = 1e-11
"""In scales, how near to its limit a round must bring each such variable."""
SNAP = 1e-10
"""In scales, a value this near to a limit or to 0 is put there exactly."""
PURIFICATIONS = 3
"""After so many failures, each at a tenth of the last gap, the rough plan is returned."""

# Leaving out idle capacities.

IDLE_LOOK_BACK, IDLE_POWER = 3.0, 0.7
"""A capacity is idle if its distance from a bound has shrunk by this power of the factor by which
mu has, since mu was at least so many times as large."""
IDLE_SHARE = 0.1
"""With a smaller share of idle capacities, setting the solver up again does not pay."""
IDLE_FROM = 100_000
"""Nor does it with fewer hourly variables. Such an LP keeps the tighter bound of its last point."""

# Termination.

MAX_ITERATIONS = 400
"""A sound solve takes under 100, so this only ends one that creeps on without stalling."""
PATIENCE = 15
"""Progress is slow if the gap times the primal residual has not halved in so many iterations."""
SMALLEST_GAP = 1e-13
"""A smaller gap is rounding, and counts as no progress."""
INFEASIBLE_RATIO = 100.0
"""The LP is called infeasible once the dual objective is so many times all that could be spent."""
UNBOUNDED_RATIO = 10.0
"""A ray is looked for once the dual residual is so many times the complementarity."""

# The partition into segments, and the estimate of the work.

SHORTEST_SEGMENT = 32
"""In hours. A shorter segment would add more to the border than it takes from a thread."""
THREADED_FRONT = 400
"""From so many unknowns on, the dense work of a node of the border is worth further threads."""
CUTTING_OVERHEAD = 1.1
"""Cutting a subproblem into segments adds about a tenth to its work."""
USUAL_ITERATIONS = 45
SECONDS_PER_COLUMN, SECONDS_PER_PRODUCT = 2e-7, 1.2e-11
"""On one core of a recent laptop: a column in one hour and iteration, and one multiplication.
The second allows for single precision, and for the later iterations without idle capacities."""
SECONDS_PER_ENTRY = 6e-8
"""The same for an entry of the dense factor, which each solve of an iteration reads from memory.
Where ramps and starts link many rows, this is most of the time."""
SPARSE_PRODUCT = 25
"""A multiplication in the sparse factor takes as long as so many dense ones."""
NUMBERS_PER_COLUMN, NUMBERS_PER_ROW = 34, 20
"""For each hour. The point, two steps and the residuals take 19, and copies most of the others."""
