"""Rough potentials for a whole cost matrix, by Sinkhorn's method in float32.

The *kernel* matrix has the entries 2 ** (-reduced cost / heat). Sinkhorn's steps scale its rows and
columns until it is nearly a plan, and the logarithms of those scales correct the potentials. Each
*stage* does that at one heat, and the next stage is colder. It ends when a node has only a few
likely partners left.

The result only starts an exact solver, so it may be poor, but it is always finite. Reduced costs
are computed in float64 and divided by the heat, so the scale of the costs does not matter.

Powers of two are taken by a trick (Schraudolph, 1999): the bits of the float32 2 ** x, read as a
whole number, are about (x + 127) * 2 ** 23. The error is under 7%, on every machine the same.
"""

import math

import numpy as np

from ..arithmetic.limbs import to_float
from ..geometry.ground import COST_CAP, TINY, padded
from ..runtime.jit import Floats, Integers, allocating_kernel, inline, inner, unsigned
from ..runtime.samples import scattered_place
from ..runtime.simd import (
    ROUGH_WIDTH,
    WIDTH,
    if_below,
    larger,
    least,
    load,
    load_rough,
    repeat,
    repeat_rough,
    smaller,
    store,
    total,
)

_BIAS, _ONE = 127.0, 2.0**23
# The kernel's entries and the scales of its columns stay within these powers of two, and a node's
# share counts as at least `_LIGHTEST`. So no product overflows, and hardly any underflows.
_KERNEL_RANGE, _SCALE_RANGE, _LIGHTEST = 40.0, 20.0, 2.0**-30
# The first heat is this share of a typical reduced cost. Each stage multiplies it by `_COOLING`.
_FIRST_HEAT, _COOLING = 0.145, 0.41
# With ties, a node keeps many partners at any heat, so the stages need a limit.
_MOST_STAGES = 15
# A stage takes this many steps, at least and at most. It ends once under this share of the mass is
# misplaced.
_FEWEST_STEPS, _MOST_STEPS, _MISPLACED = 3, 6, 0.12
# A step changes the logarithm of a scale by up to `_STRIDE`, plus a share of its last change. For a
# small error that is 2.4 times Sinkhorn's own step, which takes a third as many steps.
_STRIDE, _MOMENTUM = 6.8, 0.4
# Potentials change almost linearly with the heat, so a stage goes on by this share of its change.
_ONWARDS = 0.35
# The last stage is one at which two draws of a partner for a b give the same a this often, or
# less often if a row has several least entries.
_CERTAINTY = 0.3
# A bound is lowered by this share of each term, which is more than the error of a solve.
_DOUBT = 1e-8
# Entries, or rows, that are sampled.
_SAMPLE = 24
# Rows that a step reads together, which halves its loads.
_ROWS = 4
# Rows of the float32 working arrays: for the nodes a, and for the nodes b.
_SHARE, _SUM, _LOG, _CHANGE, _SCALE, _SCALED_SHARE, _WORK_ROWS = range(7)


@inner
def reduce_matrix(costs: Floats, guess: Floats, a_potential: Floats, b_potential: Floats) -> None:
    """From a `guess` for the nodes a, find potentials that violate no arc, by two c-transforms.

    With a guess of zero, this is Jonker and Volgenant's reduction of the rows and the columns.
    """
    for start in range(0, costs.shape[1], WIDTH):
        store(a_potential, start, repeat(-COST_CAP))
    for b in range(len(costs)):
        low = repeat(np.inf)
        for start in range(0, costs.shape[1], WIDTH):
            low = smaller(load(costs, (b, start)) + load(guess, start), low)
        b_potential[b] = lowest = least(low)
        for start in range(0, costs.shape[1], WIDTH):
            highest = larger(lowest - load(costs, (b, start)), load(a_potential, start))
            store(a_potential, start, highest)


@inner
def _lower_bound(
    a_mass: Integers, a_potential: Floats, b_mass: Integers, b_potential: Floats
) -> float:
    """Bound the cost of a unit of mass from below, by potentials that violate no arc."""
    bound = whole = 0.0
    for a in range(len(a_mass)):
        bound -= to_float(a_mass, a) * (a_potential[a] + _DOUBT * abs(a_potential[a]))
    for b in range(len(b_mass)):
        whole += to_float(b_mass, b)
        bound += to_float(b_mass, b) * (b_potential[b] - _DOUBT * abs(b_potential[b]))
    return bound / whole


@inner
def tied_minima(costs: Floats, b_potential: Floats) -> float:
    """Return how many entries of a row equal its least one, on average over a few rows."""
    rows, ties = range(0, len(costs), 1 + len(costs) // WIDTH), repeat(0.0)
    for b in rows:
        for start in range(0, costs.shape[1], WIDTH):
            ties += if_below(b_potential[b], load(costs, (b, start)), 0.0, 1.0)
    return total(ties) / len(rows)


@inner
def _typical(costs: Floats, n: int, a_potential: Floats, b_potential: Floats) -> float:
    """Return about the geometric mean of some positive reduced costs, or zero if there are none.

    Those of the highest cost count only if no others do, since people forbid pairs by a huge cost.
    """
    highest = 0.0
    for draw in range(_SAMPLE):
        a, b = scattered_place(draw, n), draw * len(costs) // _SAMPLE
        highest = max(highest, costs[b, a])
    logs, count, largest = 0.0, 0, 0.0
    for draw in range(_SAMPLE):
        a, b = scattered_place(draw, n), draw * len(costs) // _SAMPLE
        reduced = costs[b, a] + a_potential[a] - b_potential[b]
        largest = max(largest, reduced)
        if reduced > 2.0**-40 * costs[b, a] and costs[b, a] < highest:
            fraction, exponent = math.frexp(reduced)
            logs, count = logs + (exponent + 2 * fraction - 2), count + 1
    if not count:
        return largest
    whole = math.floor(logs / count)
    return math.ldexp(1 + logs / count - whole, whole)


@inner
def _fill_kernel(
    costs: Floats, a_potential: Floats, b_potential: Floats, heat: float, bits: Integers
) -> None:
    factor, low, high = _ONE / heat, (_BIAS - _KERNEL_RANGE) * _ONE, (_BIAS + _KERNEL_RANGE) * _ONE
    for b in range(len(costs)):
        top = b_potential[b] + _BIAS * heat
        for start in range(0, costs.shape[1], WIDTH):
            prices = load(costs, (b, start)) + load(a_potential, start)
            store(bits, (b, start), smaller(larger((top - prices) * factor, low), high))


@inline
def _row_scale(sums: np.ndarray, of_b: np.ndarray, b: int) -> float:
    of_b[_SUM, unsigned(b)] = row_sum = np.float32(total(sums))
    return of_b[_SHARE, unsigned(b)] / row_sum


@inner
def _add_up(kernel: np.ndarray, of_a: np.ndarray, of_b: np.ndarray) -> None:
    """Scale each row to the share of its b, and add up the columns, in one pass."""
    for at in range(0, kernel.shape[1], ROUGH_WIDTH):
        store(of_a, (_SUM, at), repeat_rough(0.0))
    for b in range(0, len(kernel), _ROWS):
        first = second = third = fourth = repeat_rough(0.0)
        for at in range(0, kernel.shape[1], ROUGH_WIDTH):
            scales = load_rough(of_a, (_SCALED_SHARE, at))
            first += load_rough(kernel, (b, at)) * scales
            second += load_rough(kernel, (b + 1, at)) * scales
            third += load_rough(kernel, (b + 2, at)) * scales
            fourth += load_rough(kernel, (b + 3, at)) * scales
        w, x = _row_scale(first, of_b, b), _row_scale(second, of_b, b + 1)
        y, z = _row_scale(third, of_b, b + 2), _row_scale(fourth, of_b, b + 3)
        for at in range(0, kernel.shape[1], ROUGH_WIDTH):
            upper = load_rough(kernel, (b, at)) * w + load_rough(kernel, (b + 1, at)) * x
            lower = load_rough(kernel, (b + 2, at)) * y + load_rough(kernel, (b + 3, at)) * z
            store(of_a, (_SUM, at), load_rough(of_a, (_SUM, at)) + (upper + lower))


@inline
def _set_scales(of_a: np.ndarray, bits: Integers, at: int, logs: np.ndarray) -> None:
    store(of_a, (_LOG, at), logs)
    store(bits, (_SCALE, at), (logs + _BIAS) * _ONE)
    scaled = load_rough(of_a, (_SCALE, at)) * load_rough(of_a, (_SHARE, at))
    store(of_a, (_SCALED_SHARE, at), scaled)


@inner
def _balance(
    kernel: np.ndarray, of_a: np.ndarray, bits: Integers, of_b: np.ndarray, allowed: float
) -> None:
    """Take steps until the misplaced mass is `allowed`. `bits` is `of_a`, read as whole numbers."""
    for at in range(0, kernel.shape[1], ROUGH_WIDTH):
        _set_scales(of_a, bits, at, repeat_rough(0.0))
        store(of_a, (_CHANGE, at), load_rough(of_a, (_CHANGE, at)) * (1 / _COOLING))
    for step in range(1, _MOST_STEPS + 1):
        _add_up(kernel, of_a, of_b)
        misplaced = repeat_rough(0.0)
        for at in range(0, kernel.shape[1], ROUGH_WIDTH):
            supply = load_rough(of_a, (_SHARE, at))
            demand = load_rough(of_a, (_SUM, at)) * load_rough(of_a, (_SCALED_SHARE, at))
            misplaced += abs(supply - demand)
            surplus = (supply - demand) / (supply + demand + _LIGHTEST**2)
            change = load_rough(of_a, (_CHANGE, at)) * _MOMENTUM + surplus * _STRIDE
            logs = load_rough(of_a, (_LOG, at)) + change
            store(of_a, (_CHANGE, at), change)
            _set_scales(of_a, bits, at, smaller(larger(logs, -_SCALE_RANGE), _SCALE_RANGE))
        if step >= _FEWEST_STEPS and total(misplaced) < allowed:
            return


@inner
def _doubt(kernel: np.ndarray, of_a: np.ndarray, m: int) -> float:
    """Return how often two draws of a partner for a b differ, if all nodes a had equal shares."""
    same, rows = 0.0, range(0, m, 1 + m // _SAMPLE)
    for b in rows:
        sums = squares = repeat_rough(0.0)
        for at in range(0, kernel.shape[1], ROUGH_WIDTH):
            odds = load_rough(kernel, (b, at)) * load_rough(of_a, (_SCALE, at))
            sums, squares = sums + odds, squares + odds * odds
        same += total(squares) / (total(sums) * total(sums))
    return 1 - same / len(rows)


@inner
def _write_shares(mass: Integers, work: np.ndarray) -> None:
    whole = 0.0
    for node in range(len(mass)):
        whole += to_float(mass, node)
    for node in range(work.shape[1]):
        share = max(to_float(mass, node) / whole, _LIGHTEST) if node < len(mass) else 0.0
        work[_SHARE, node], work[_SUM, node], work[_CHANGE, node] = share, 1.0, 0.0


@allocating_kernel
def rough_potentials(costs: Floats, a_mass: Integers, b_mass: Integers, most: float) -> Floats:
    """Return potentials for the nodes a; or none, once they prove that the cost is above `most`."""
    n, m = len(a_mass), len(b_mass)
    width, height = padded(n, ROUGH_WIDTH), padded(m, WIDTH)
    floats = np.empty((5, max(width, height)))
    potential, before, b_potential = floats[0], floats[1], floats[2]
    a_proof, b_proof = floats[3], floats[4]
    kernel = np.empty((padded(m, _ROWS), width), np.float32)
    of_a = np.empty((_WORK_ROWS, width), np.float32)
    of_b = np.empty((_WORK_ROWS, height), np.float32)
    bits, a_bits, b_bits = kernel.view(np.int32), of_a.view(np.int32), of_b.view(np.int32)
    for node in range(floats.shape[1]):
        potential[node] = before[node] = b_potential[node] = 0.0
    for b in range(len(kernel)):  # Padding, where no stage writes.
        for at in range(width - WIDTH if b < m else 0, width, WIDTH):
            store(kernel, (b, at), repeat(0.0 if b < m else 1.0))
    _write_shares(a_mass, of_a)
    _write_shares(b_mass, of_b)
    reduce_matrix(costs, before, potential, b_potential)
    if most < np.inf and _lower_bound(a_mass, potential, b_mass, b_potential) > most:
        return potential[:0]
    heat = max(_FIRST_HEAT * _typical(costs, n, potential, b_potential), TINY)
    # If the nodes b are many more, each is a smaller share, and most have only one partner.
    strictness = math.sqrt(min(n / m, 1.0))
    certainty = _CERTAINTY / max(tied_minima(costs, b_potential) / 2, 1.0)
    for stage in range(_MOST_STAGES):
        heat *= _COOLING if stage else 1.0
        _fill_kernel(costs, potential, b_potential, heat, bits)
        _balance(kernel, of_a, a_bits, of_b, _MISPLACED * strictness)
        for at in range(0, width, WIDTH):
            now = load(potential, at) - load(of_a, (_LOG, at)) * heat
            store(potential, at, now + (now - load(before, at)) * (_ONWARDS if stage else 0.0))
            store(before, at, now)
        if most < np.inf:
            reduce_matrix(costs, potential, a_proof, b_proof)
            if _lower_bound(a_mass, a_proof, b_mass, b_proof) > most:
                return potential[:0]
        if _doubt(kernel, of_a, m) < (1 - certainty) * strictness:
            break
        for at in range(0, height, WIDTH):
            logs = load(b_bits, (_SUM, at)) * (1 / _ONE) - _BIAS
            store(b_potential, at, load(b_potential, at) - logs * heat)
    return potential[:n]
