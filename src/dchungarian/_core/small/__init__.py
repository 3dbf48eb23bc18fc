"""The one compiled path for small problems, which are solved on their whole cost matrix.

    points ---+
              +--> weighted --> solve
    entries --+                   ^
                   the driver ----+

`solve` is the core: it takes costs, exact masses and an optional start, and gives the plan, the
potentials and a verdict. `weighted` makes those masses from weights, and gives the result in the
caller's terms. `points` and `entries` only fill the costs. They exist because on 30 points, the
driver's Python code takes ten times as long as the solve.

If the verdict is no, or the input is bad, a kernel gives no result. The driver then takes a route
for large problems, or raises the error.
"""

import numpy as np

# The GNU allocator hands freed memory back to the system once it exceeds twice the largest block
# that was ever freed. In a loop of solves, each matrix would then fault its pages in anew, which
# can double the time. Freeing one untouched block, larger than any matrix here, prevents that.
np.empty(30 << 20, np.uint8)
