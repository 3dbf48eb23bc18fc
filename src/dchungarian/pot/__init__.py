"""POT's interface on our solver. To switch, write `import dchungarian.pot as ot`.

Exact transport uses our solver: on any cost matrix, and in linear memory between large clouds. All
other names go to POT. The logger "dchungarian.pot" reports each call's path at DEBUG level.

Examples
--------
>>> import numpy as np
>>> import dchungarian.pot as ot
>>> x = np.arange(4.0).reshape(-1, 1)
>>> ot.emd2([], [], ot.dist(x, x + 3))
9.0
"""

import sys
from typing import Any

# Under `python -m dchungarian.pot`, the program must be the first to import POT, since it may set
# POT's environment variables before. The runner then drops this empty module.
if sys.argv[:1] != ["-m"] or not sys.orig_argv[-len(sys.argv)].endswith(__name__):
    import ot as _ot

    from . import _forward, da, lp, partial
    from ._batch import solve_batch, solve_sample_batch
    from ._checks import MismatchError
    from ._dist import dist
    from ._emd import emd, emd2, emd2_lazy
    from ._lazy.array_cost import CostArray, LazyCost
    from ._result import SparseOTResult
    from ._solvers import solve, solve_sample

    for _function in (
        dist,
        emd,
        emd2,
        emd2_lazy,
        solve,
        solve_sample,
        solve_batch,
        solve_sample_batch,
    ):
        _function.__module__ = __name__
        _forward.replace(getattr(_ot, _function.__name__), _function)
    _forward.replace(_ot.da.EMDTransport, da.EMDTransport)
    _forward.replace(_ot.lp.free_support_barycenter, lp.free_support_barycenter)

    _from_pot, _pot_names = _forward.mirror(_ot)

    __all__ = ["CostArray", "LazyCost", "MismatchError", "SparseOTResult"]
    __all__ += ["da", "dist", "emd", "emd2", "emd2_lazy", "lp", "partial", "solve", "solve_sample"]
    __all__ += ["solve_batch", "solve_sample_batch"]
    __all__ += sorted(set(_from_pot("__all__")) - set(__all__))

    def __getattr__(name: str) -> Any:
        if name == "LazyCostTensor":
            from ._lazy.tensor_cost import LazyCostTensor

            return LazyCostTensor
        return _from_pot(name)

    def __dir__() -> list[str]:
        return sorted({*_pot_names(), *__all__})
