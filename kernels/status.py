"""What a kernel reports beside its numbers. The numbers mean something only with OK."""

OK = 0
BAD_INPUT = 1  # NaN, or a time or mass that is not positive
DEGENERATE = 2  # the geometry does not determine an answer
NO_SOLUTION = 3
NOT_CONVERGED = 4
