"""The dense Hungarian method on a large stored matrix. It gives up if searches get long.

If most entries tie, or the lines have their minima in different slots, nearly every search ends at
its first step. The matrix is then read once, which is cheaper than listing candidate arcs. On other
matrices, the first few hundred searches show that this will fail. This path is 2 to 3 times as fast
on matrices of small integers, and between near copies of one cloud, and 5 to 10 times on a
tracker's.
"""

import numpy as np

from ..pricing.matrix.lines import Lines, costs_in, eight_entries, in_slots
from ..problem.types import FREE, Sides
from ..runtime.jit import Floats, Integers, inline, kernel, signed
from ..runtime.run import Run
from ..runtime.samples import scattered
from ..runtime.simd import WIDTH, below, load, lowest_bit
from .dense_hungarian import ALL_LANES, POTENTIAL, TAKEN, WORK_ROWS, search_from
from .dijkstra import LINK_ROWS, OWNER, PARTNER

# With a share f of the n lines matched, give up if the searches have read more other lines than
# `_EARLY_READS + n * (conflicts * f**2 + _LATE_READS * f**_GROWTH)`. The middle term is for
# lines that want the same slot. The last is for free slots, which get scarce only at the end.
_EARLY_READS, _LATE_READS, _GROWTH = 16, 4, 8
# The value of `conflicts`. It is higher if the matrix `is_gated`, as a search then ends with the
# near pairs.
_CONFLICTS, _GATED_CONFLICTS = 0.15, 2.0
# Entries read between two checks for Ctrl-C.
_BUDGET = 1 << 26


@inline
def _free_and_tight(lines: Lines, number: int, own: float, work: Floats, slot: int) -> int:
    """Scan a line cyclically from `slot`, for the first free slot with a price of at most `own`."""
    line, first = lines.values[lines.starts[number] :], signed(lines.slots.places[0])
    slot -= slot % WIDTH
    for _ in range(work.shape[1] // WIDTH):
        costs = costs_in(lines.units, eight_entries(line, lines.slots, first, slot))
        higher = below(own, costs + load(work, (POTENTIAL, slot)) + load(work, (TAKEN, slot)))
        if higher != ALL_LANES:
            return slot + lowest_bit(~higher)
        slot = slot + WIDTH if slot + WIDTH < work.shape[1] else 0
    return FREE


@kernel
def match_lines(
    lines: Lines,
    least: Floats,
    sources: Integers,
    done: int,
    reads: int,
    conflicts: float,
    row: Floats,
    work: Floats,
    links: Integers,
) -> tuple[int, int]:
    """Match more sources. Returns how many are done (-1 to give up), and the extra lines read."""
    count, slot = sources.size, signed(0)
    stop = done + reads + 1 + _BUDGET // count
    while done < count and done + reads < stop:
        share = done / count
        if reads > _EARLY_READS + count * (conflicts * share**2 + _LATE_READS * share**_GROWTH):
            return -1, reads
        source, done = sources[done], done + 1
        slot = _free_and_tight(lines, source, least[source], work, max(slot, 0))
        if slot == FREE:
            reads += search_from(source, row, lines, work, links)
        else:
            links[OWNER, slot], links[PARTNER, source], work[TAKEN, slot] = source, slot, np.inf
    return done, reads


def match_if_easy(lines: Lines, start: Sides, is_gated: bool, run: Run) -> Sides | None:
    """Return the slot of each line and the slots' potentials, or None if that takes too long.

    The nodes a are the slots. The potentials of the `start` must violate no arc.
    """
    (potential, least), count = start, lines.starts.size
    work, links = np.zeros((WORK_ROWS, lines.slots.places.size)), np.full((LINK_ROWS, count), FREE)
    work[POTENTIAL] = in_slots(potential, lines.slots, np.inf)
    sources, row = scattered(count), np.empty_like(work[:1])
    conflicts = _GATED_CONFLICTS if is_gated else _CONFLICTS
    done = reads = 0
    while 0 <= done < count:
        run.threads.checkpoint()
        done, reads = match_lines(lines, least, sources, done, reads, conflicts, row, work, links)
    if done < 0:
        return None
    run.statistics.add(searches=count, rounds=1)
    return Sides(links[PARTNER], work[POTENTIAL, :count])
