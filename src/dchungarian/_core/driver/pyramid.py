"""A network and its coarser versions, in each of which pairs of nodes have merged."""

from typing import NamedTuple

import numpy as np

from ..arithmetic.limbs import carried, to_floats
from ..problem.cost import Cost, Pairing
from ..problem.network import Network, network_of
from ..problem.size import fits, is_plain
from ..problem.types import Plan, Sides
from ..runtime.jit import Integers
from ..runtime.run import Run

# A side this many times smaller than the other is not coarsened: its potentials decide the plan.
_LOPSIDED = 3
# Cutting along the plan starts from a level with at most this many nodes on its smaller side.
_FIRST_CUT = 48


class Level(NamedTuple):
    """A coarse network. On each side, one of its nodes stands for `cell[side]` finest nodes.

    `mixed` is the cost between the next finer level's nodes a and this one's nodes b.
    """

    network: Network
    mixed: Cost
    cell: tuple[int, int]


def _merged(network: Network, side: int, keeps_odd: bool) -> Network:
    """Merge the nodes 2i and 2i + 1 of one side."""
    fine = network.mass[side]
    even = (len(fine) - network.cost.dummies[side]) // 2 * 2
    mass = carried(fine[0:even:2] + fine[1:even:2])
    pairing = Pairing(to_floats(fine[1:even:2]) / to_floats(mass), keeps_odd)
    mass = np.concatenate([mass, fine[even:]]) if keeps_odd else mass
    masses = network.mass._replace(b=mass) if side else network.mass._replace(a=mass)
    return network_of(network.cost.coarser(side, pairing), masses)


def _coarser(level: Level, keeps_odd: bool) -> Level:
    n, m = level.network.cost.shape
    halves_a, halves_b = (size > max(n, m) / _LOPSIDED for size in (n, m))
    mixed = _merged(level.network, 1, keeps_odd) if halves_b else level.network
    coarse = _merged(mixed, 0, keeps_odd) if halves_a else mixed
    return Level(coarse, mixed.cost, (level.cell[0] << halves_a, level.cell[1] << halves_b))


class Pyramid:
    """The unsolved `levels`, finest first, and `cold`, the starting potentials of the coarsest.

    Those are None if it is small. If cells were cut again, `order` gives the original index of
    each node of the finest level.
    """

    def __init__(self, network: Network, one_to_one: bool) -> None:
        self.levels, self._keeps_odd = [Level(network, network.cost, (1, 1))], not one_to_one
        self.order: Sides | None = None
        self.cold: Sides | None = None
        self._is_cutting = False
        if fits(network.cost.limits(), *network.cost.shape, one_to_one):
            return
        while not is_plain(*(cost := self.levels[-1].network.cost).shape):
            if (cold := cost.cold_potentials()) is not None:
                self.cold = cold
                break
            self.levels.append(_coarser(self.levels[-1], self._keeps_odd))

    def _needs_cuts(self, solved: Level, plan: Plan) -> bool:
        """Tell whether to cut cells along the plan.

        Never in a partial problem: such cells would mix mass that moves with mass that stays, which
        doubles the time for clouds that lie apart.
        """
        fine, coarse = self.levels[0].network.cost, solved.network.cost
        if fine.clouds is None or coarse.clouds is None or any(fine.dummies):
            return False
        return fine.clouds.needs_cuts_along(coarse.clouds, plan)

    def begin_again(self, solved: Level, plan: Plan) -> bool:
        """Add coarser levels, if the coarsest plan shows that its own cells should be recut.

        This is 1.8 times as fast with p = 1 between clouds that lie far apart.
        """
        self._is_cutting = self._needs_cuts(solved, plan)
        if self._is_cutting:
            self.levels.append(solved)
            while min(self.levels[-1].network.cost.shape) > _FIRST_CUT:
                self.levels.append(_coarser(self.levels[-1], self._keeps_odd))
        return self._is_cutting

    def follow(self, solved: Level, plan: Plan, run: Run) -> Cost:
        """Halve a solved level's cells along its plan, if that helps. Returns its new `mixed`.

        A cut spoils the order within the halves, so after one, every finer level is cut too.
        """
        finest = self.levels[0].network
        fine, coarse = finest.cost.clouds, solved.network.cost.clouds
        self._is_cutting = self._is_cutting or self._needs_cuts(solved, plan)
        if not (self._is_cutting and fine and coarse):
            return solved.mixed

        def cut(side: int) -> Integers:
            size = solved.cell[side]
            if size <= max(2, self.levels[-1].cell[side]):
                return np.arange(finest.cost.shape[side])
            return fine.cut_along(coarse, plan, side, size)

        order = Sides(*run.threads.both(cut))
        self.order = order if self.order is None else self.order.take(order)
        finest = network_of(finest.cost.take(*order), finest.mass.take(order))
        count, self.levels = len(self.levels), [Level(finest, finest.cost, (1, 1))]
        while len(self.levels) < count:
            self.levels.append(_coarser(self.levels[-1], self._keeps_odd))
        return _coarser(self.levels[-1], self._keeps_odd).mixed
