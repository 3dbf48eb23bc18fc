"""The divide-and-conquer Hungarian method on short lists of edges, for unit masses.

A round matches every b along listed edges, cell by cell from small cells to the root. Pricing then
asks the tree for edges that the potentials violate, lists them and frees their b. The round after
which there is none has proved the matching optimal.

Every list keeps its edge of the last perfect matching, so a search always finds a path. A round
adds a violated edge, and may drop another for it; but the lists double in length now and then, so
in the end none is dropped and the rounds stop.
"""

import itertools

import numpy as np

from .ground import Ground
from .jit import Floats, Integers
from .pricing import Pricer, dual_bound, is_violated, queries_of
from .problem import Cloud, Solution, Start, matched, seen_costs
from .search import FREE, Matching, Paths, conquer, find_homes, least_listed, new_paths
from .shortlist import TOLERANCE, Lists, new_lists, renew
from .workers import Workers

X = dict(W=16, FRESH=6, NEAR=(0, 1), CELL=256, GROW=4, TASK=1 << 14)
_ROUNDS_TO_WIDEN = 24
# Points settled between two looks at Ctrl-C: about a fifth of a second.
_BUDGET = 1 << 20


class _Level:
    """The state of one run."""

    def __init__(self, ground: Ground, a: Cloud, b: Cloud, start: Start, workers: Workers):
        self.ground, self.a, self.b, self.workers = ground, a, b, workers
        self.matching = Matching(start.potential, np.full(a.size, FREE, np.int32), np.empty(a.size))
        self.pricer = Pricer(ground, a.points, a.base, workers)
        self.queries = queries_of(b.points, b.base)
        self.lists = new_lists(b.size, X["W"] - len(X["NEAR"]), width=X["W"])
        self.fresh = new_lists(b.size, X["FRESH"], width=X["FRESH"])
        self.paths: dict[int, Paths] = {}
        self.pricer.set_potentials(start.potential)
        self.pricer.fill(
            self.lists, self.queries, then=lambda rows: self._keep(rows, start.partners.b[rows, 0])
        )

    def _keep(self, rows: Integers, partners: Integers) -> None:
        """End the lists of `rows` with their partners, and neighbours of those in the tree."""
        for place, flip in enumerate(X["NEAR"], 1):
            near = np.minimum(partners ^ flip, self.a.size - 1)
            self.lists.target[rows, -place] = near
            self.lists.cost[rows, -place] = seen_costs(self.ground, self.a, near, self.b, rows)

    def _conquer(
        self, matching: Matching, free: Integers, size: int, cell: range, thread: int
    ) -> Integers:
        """Search from every free b, and return those that are left at walls."""
        if thread not in self.paths:
            self.paths[thread] = new_paths(self.a.size)
        free = free[np.argsort(free.astype(np.uint32) * np.uint32(2654435761))]
        job, rest = (self.lists, matching, self.paths[thread]), free
        while rest.size:
            self.workers.checkpoint()
            done, searches, settled = conquer(*job, rest, size, cell.start, cell.stop, _BUDGET)
            self.workers.count(searches=searches, settled=settled)
            rest = rest[done:]
        return free[free != FREE]

    def _conquer_apart(self, free: Integers, sizes: list[int]) -> Integers:
        """Solve all cells of the last of `sizes`, each through its parts of the other sizes.

        A cell sees the potentials outside it as they were before any began, so the result does not
        depend on the order of cells or on the number of threads.
        """
        potential, size = self.matching.potential, sizes[-1]
        homes = np.empty_like(free)
        find_homes(self.lists, potential, free, homes)
        order = np.argsort(homes // size, kind="stable")
        bounds = np.searchsorted(homes[order] // size, np.arange(1, self.a.size // size + 1))
        parts = np.split(free[order], bounds)
        before, copies = potential.copy(), {}

        def solve_cell(index: int, thread: int) -> None:
            if thread not in copies:
                copies[thread] = self.matching._replace(potential=before.copy())
            matching, cell = copies[thread], range(index * size, (index + 1) * size)
            for part_size in sizes:
                parts[index] = self._conquer(matching, parts[index], part_size, cell, thread)
            inside = slice(cell.start, cell.stop)
            potential[inside], matching.potential[inside] = (
                matching.potential[inside],
                before[inside],
            )

        self.workers.each(solve_cell, [index for index, part in enumerate(parts) if part.size])
        return np.concatenate(parts)

    def match(self, free: Integers) -> None:
        """Match every free b, from the smallest cells up to the root, which has no wall."""
        count, size, sizes = self.a.size, X["CELL"], []
        while size < count and free.size:
            sizes.append(size)
            if size >= X["TASK"]:
                free, sizes = self._conquer_apart(free, sizes), []
            size *= X["GROW"]
        for size in [*sizes, count]:
            free = self._conquer(self.matching, free, size, range(count), 0)

    def b_potentials(self) -> Floats:
        """Return each b's potential, from its partner's."""
        potential, owner, paid = self.matching
        values = np.empty(self.b.size)
        values[owner] = paid + potential
        return values

    def price(self) -> Integers:
        """List the edges that the potentials violate, then free and return their points b.

        Potentials of the points a only rise, so a b that is still under its list's limit is safe.
        """
        potential, owner, paid = self.matching
        own, lists, fresh = self.b_potentials(), self.lists, self.fresh
        partner = np.empty(self.b.size, np.intp)
        partner[owner] = np.arange(self.a.size)
        lists.target[:, -1], lists.cost[:, -1] = partner, paid[partner]
        stale = np.flatnonzero(is_violated(self._least_values(), own))
        fresh.limit[stale] = np.inf
        self.pricer.set_potentials(potential)

        def adopt(rows: Integers) -> None:
            renew(lists, fresh, rows, potential, np.empty(lists.length))
            self._keep(rows, partner[rows])

        self.pricer.fill(fresh, self.queries, stale, then=adopt)
        best = potential[fresh.target[stale, 0]]
        values = fresh.cost[stale, 0] + (best + TOLERANCE * np.abs(best))
        free = stale[is_violated(values, own[stale])]
        owner[partner[free]] = FREE
        return free

    def _least_values(self) -> Floats:
        """Return for each b a value that no a is under, listed or not."""
        potential, least = self.matching.potential, np.empty(self.b.size)
        least_listed(self.lists, potential + TOLERANCE * np.abs(potential), least)
        return np.minimum(least, self.lists.limit)

    def report_lower_bound(self) -> None:
        """Offer the bound that the potentials give, if one is wanted."""
        if self.workers.target is not None:
            shares = self.a.shares()
            self.workers.compare(
                dual_bound(shares, self._least_values(), shares, self.matching.potential), np.inf
            )

    def widen(self) -> None:
        """Double the length of the lists."""
        old = self.lists
        width = old.cost.shape[1]
        self.lists = new_lists(self.b.size, old.length + width, width=2 * width)
        self.lists.target[:, width:], self.lists.cost[:, width:] = old.target, old.cost
        self.lists.limit[:] = old.limit


def hungarian(ground: Ground, a: Cloud, b: Cloud, start: Start, workers: Workers) -> Solution:
    """Match two clouds in cell order, from any start whose first partners are a perfect matching."""
    level = _Level(ground, a, b, start, workers)
    free = np.arange(b.size)
    for rounds in itertools.count(1):
        level.report_lower_bound()
        level.match(free)
        workers.compare(0.0, level.matching.paid.mean())
        free = level.price()
        workers.count(rounds=1)
        if not free.size:
            break
        if rounds % _ROUNDS_TO_WIDEN == 0:
            level.widen()
    potential, owner, _ = level.matching
    return matched(owner.astype(np.intp), potential, level.b_potentials(), a.mass)
