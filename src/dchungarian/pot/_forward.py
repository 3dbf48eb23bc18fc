"""Mirror POT's modules under `dchungarian.pot`, without touching the originals."""

import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable
from functools import cache, wraps
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import ot

from ._lazy.family import densify
from ._log import logger
from ._patch import inside_pot

# Arrays of JAX, TensorFlow and CuPy, which are left to POT.
_FOREIGN = tuple(
    backend.__type__
    for backend in ot.backend.get_available_backend_implementations()
    if backend.__name__ not in ("NumpyBackend", "TorchBackend")
)
FOREIGN_ARRAYS = "the arrays are neither NumPy's nor PyTorch's"
_PACKAGE = "dchungarian.pot"
# Maps id(POT's object) to our replacement, so that every alias in every module is replaced.
_REPLACEMENTS: dict[int, Any] = {
    # These accept a lazy cost. Wrapping them would make it dense needlessly.
    id(function): function
    for function in (ot.backend.get_backend, ot.utils.cost_normalization, ot.utils.list_to_array)
}


def replace(original: Any, replacement: Any) -> None:
    """Make every mirror give `replacement` where POT's module has `original`."""
    _REPLACEMENTS[id(original)] = replacement


def is_foreign(*arrays: Any) -> bool:
    """Tell whether any of these belongs to a backend that only POT knows."""
    return bool(_FOREIGN) and any(isinstance(array, _FOREIGN) for array in arrays)


def pass_on(function: Callable, reason: str, /, *args: Any, **kwargs: Any) -> Any:
    """Call a function of POT with lazy costs made dense and our solver inside, and log why."""
    logger.debug("%s: passed to POT (%s)", function.__name__, reason)
    return inside_pot(function, *densify(args), **densify(kwargs))


def signed_as(original: Callable) -> Callable[[Callable], Callable[..., Any]]:
    """Give a function the parameters and defaults of POT's. It receives them all by name."""
    signature = inspect.signature(original)
    defaults = {name: parameter.default for name, parameter in signature.parameters.items()}

    def decorate(function: Callable) -> Callable:
        @wraps(function)
        def call(*args: Any, **kwargs: Any) -> Any:
            return function(**defaults | signature.bind(*args, **kwargs).arguments)

        call.__signature__ = signature  # type: ignore[attr-defined]
        return call

    return decorate


def _is_in_pot(module_name: Any) -> bool:
    return isinstance(module_name, str) and module_name.partition(".")[0] == "ot"


@cache
def _forwarder(function: Callable) -> Callable:
    """Wrap a function of POT once, under a module where pickle finds the wrapper again."""

    @wraps(function)
    def forward(*args: Any, **kwargs: Any) -> Any:
        return pass_on(function, "only its exact solves are ours", *args, **kwargs)

    forward.__module__ = _PACKAGE + function.__module__.removeprefix("ot")
    return forward


def _translate(value: Any) -> Any:
    """Return our version of a POT attribute. Classes are kept, for `isinstance` and pickle."""
    if id(value) in _REPLACEMENTS:
        return _REPLACEMENTS[id(value)]
    if isinstance(value, ModuleType):
        if _is_in_pot(value.__name__):
            return importlib.import_module(_PACKAGE + value.__name__.removeprefix("ot"))
    elif callable(value) and not isinstance(value, type):
        return _forwarder(value) if _is_in_pot(getattr(value, "__module__", None)) else value
    return value


def mirror(original: ModuleType) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return the module-level `__getattr__` and `__dir__` that stand in for a module of POT."""

    def get(name: str) -> Any:
        if name == "__all__":
            public = (name for name in vars(original) if not name.startswith("_"))
            return [name for name in getattr(original, name, public) if hasattr(original, name)]
        if name in ("__path__", "__file__", "__cached__"):
            raise AttributeError(name)
        return _translate(getattr(original, name))

    return get, lambda: dir(original)


class MirrorFinder:
    """Lets `import dchungarian.pot.X` find a mirror of `ot.X` where we have no such file."""

    @staticmethod
    def _original(name: str) -> str:
        return "ot" + name.removeprefix(_PACKAGE)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Return a spec for a submodule of our package, if POT has a module of that name."""
        if not name.startswith(_PACKAGE + "."):
            return None
        spec = importlib.util.find_spec(self._original(name))
        if spec is None:
            return None
        is_package = spec.submodule_search_locations is not None
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Ask for an ordinary module object."""

    def exec_module(self, module: ModuleType) -> None:
        """Import the original and send every look-up to it."""
        original = importlib.import_module(self._original(module.__name__))
        get, names = mirror(original)
        vars(module).update(__getattr__=get, __dir__=names, __doc__=original.__doc__)


sys.meta_path.append(MirrorFinder())
