"""The dense Hungarian method on a large stored matrix, for as long as it goes easily.

Where most entries tie, or each line has a cheapest slot of its own, nearly every search ends at its
first step. The matrix is then read once, which is less than it takes to list candidate arcs. Other
matrices show themselves in the first few hundred searches.
This gains 2 to 3 times on matrices of small integers, and between near copies of one cloud.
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

# Searches may read this many lines besides their own, and by the end this many for each line. The
# allowance grows as this power of the share that is matched, since free slots run out only late.
_EARLY_READS, _READS_A_LINE, _GROWTH = 16, 4, 8
# Entries read between two looks at Ctrl-C.
_BUDGET = 1 << 26


@inline
def _free_and_tight(lines: Lines, number: int, own: float, work: Floats, slot: int) -> int:
    """Go round a line from `slot`, to the first free slot whose price is no more than `own`."""
    line, first = lines.values[lines.starts[number] :], signed(lines.slots.places[0])
    slot -= slot % WIDTH
    for _ in range(work.shape[1] // WIDTH):
        costs = costs_in(lines.units, eight_entries(line, lines.slots, first, slot))
        dearer = below(own, costs + load(work, (POTENTIAL, slot)) + load(work, (TAKEN, slot)))
        if dearer != ALL_LANES:
            return slot + lowest_bit(~dearer)
        slot = slot + WIDTH if slot + WIDTH < work.shape[1] else 0
    return FREE


@kernel
def match_lines(
    lines: Lines,
    least: Floats,
    sources: Integers,
    done: int,
    reads: int,
    row: Floats,
    work: Floats,
    links: Integers,
) -> tuple[int, int]:
    """Match the next sources. Returns how many are done, or -1, and the lines read in search."""
    count, slot = sources.size, signed(0)
    stop = done + reads + 1 + _BUDGET // count
    while done < count and done + reads < stop:
        if reads > _EARLY_READS + _READS_A_LINE * count * (done / count) ** _GROWTH:
            return -1, reads
        source, done = sources[done], done + 1
        slot = _free_and_tight(lines, source, least[source], work, max(slot, 0))
        if slot == FREE:
            reads += search_from(source, row, lines, work, links)
        else:
            links[OWNER, slot], links[PARTNER, source], work[TAKEN, slot] = source, slot, np.inf
    return done, reads


def match_if_easy(lines: Lines, start: Sides, run: Run) -> Sides | None:
    """Return the slot of each line and the slots' potentials, or give up.

    The nodes a are the slots. The potentials of the `start` must violate no arc.
    """
    (potential, least), count = start, lines.starts.size
    work, links = np.zeros((WORK_ROWS, lines.slots.places.size)), np.full((LINK_ROWS, count), FREE)
    work[POTENTIAL] = in_slots(potential, lines.slots, np.inf)
    sources, row = scattered(count), np.empty_like(work[:1])
    done = reads = 0
    while 0 <= done < count:
        run.threads.checkpoint()
        done, reads = match_lines(lines, least, sources, done, reads, row, work, links)
    if done < 0:
        return None
    run.statistics.add(searches=count, rounds=1)
    return Sides(links[PARTNER], work[POTENTIAL, :count])
