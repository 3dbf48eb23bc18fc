"""A digest of all the source that a module depends on."""

import ast
import functools
import hashlib
from collections.abc import Iterator
from pathlib import Path

_is_file = functools.cache(Path.is_file)
_source = functools.cache(Path.read_bytes)


def _imports(statements: list[ast.stmt]) -> Iterator[ast.Import | ast.ImportFrom]:
    """Yield the import statements at any depth, without visiting expressions."""
    for statement in statements:
        if isinstance(statement, ast.Import | ast.ImportFrom):
            yield statement
        for block in "body", "orelse", "finalbody", "handlers", "cases":
            yield from _imports(getattr(statement, block, []))


def _named_modules(statement: ast.Import | ast.ImportFrom, path: Path, top: Path) -> list[Path]:
    """Return all that a statement might import, as paths with no suffix."""
    if isinstance(statement, ast.Import):
        return [top.parent.joinpath(*alias.name.split(".")) for alias in statement.names]
    folder = path.parents[statement.level - 1] if statement.level else top.parent
    module = folder.joinpath(*(statement.module or "").split("."))
    return [module, *(module / alias.name for alias in statement.names)]


@functools.cache
def _imported(path: Path, top: Path) -> set[Path]:
    """Return the files of the package `top` that a file imports."""
    modules = {
        module
        for statement in _imports(ast.parse(_source(path)).body)
        for module in _named_modules(statement, path, top)
        if module.is_relative_to(top)
    }
    files = (file for at in modules for file in (at.with_suffix(".py"), at / "__init__.py"))
    return {file for file in files if _is_file(file)}


def package_of(path: Path) -> Path:
    """Return the folder of the outermost package that a file belongs to."""
    top = path.parent
    while _is_file(top.parent / "__init__.py"):
        top = top.parent
    return top


def dependencies(path: Path) -> set[Path]:
    """Return a module's file and all files of its package that it imports, however indirectly."""
    top, found, waiting = package_of(path), {path}, [path]
    while waiting:
        fresh = _imported(waiting.pop(), top) - found
        found |= fresh
        waiting += fresh
    return found


@functools.cache
def digest(path: Path) -> str:
    """Hash a module with its `dependencies`. One that is installed without source has none."""
    if not _is_file(path):
        return ""
    return hashlib.sha256(b"".join(sorted(map(_source, dependencies(path))))).hexdigest()[:12]
