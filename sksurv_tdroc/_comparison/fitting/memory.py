"""Keeping fits on disk, under keys that change whenever a fit could."""

import hashlib
import inspect
import io
import os
import pickle
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import joblib
import numpy as np
from sklearn import get_config
from sklearn.utils.validation import check_memory

from ..._version import __version__

T = TypeVar("T")

_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


class FitMemory:
    def __init__(self, memory: Any) -> None:
        try:
            self._memory = check_memory(
                os.fspath(memory) if isinstance(memory, os.PathLike) else memory
            )
        except ValueError:
            raise TypeError(
                f"memory must be the path of a folder, a joblib.Memory or None; got {memory!r:.60}."
            ) from None

    def recall(self, key: Any, fit: Callable[[], T]) -> T:
        """Return what `fit` gave for this key before, or call it. An error is not kept."""
        kept: T = self._memory.cache(_fit_once, ignore=["fit"])(key, fit)
        return kept


def _fit_once(key: Any, fit: Callable[[], Any]) -> Any:
    return _ByValue(fit())


class _ByValue(tuple[Any, ...]):
    """A tuple that can be pickled even if a model in it holds a lambda. It loads as a plain one."""

    def __reduce__(self) -> tuple[Any, ...]:
        wrapped = joblib.wrap_non_picklable_objects(list(self), keep_wrapper=False)
        return tuple, (wrapped,)


def fingerprint(model: Any) -> str:
    """Return a digest of a model's settings, of the user's own code in it, and of its libraries.

    joblib's hash knows a function or a class only by its name, so it would miss an edit to one.
    """
    buffer = io.BytesIO()
    _CodePickler(buffer).dump((model, get_config(), __version__))
    return hashlib.sha256(buffer.getvalue()).hexdigest()


class _CodePickler(pickle.Pickler):
    """Writes the user's functions and classes by their content, and others' by their version."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self._seen: dict[int, Any] = {}

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, str):  # else equal strings would differ by whether they are shared
            return value.encode(errors="surrogatepass").hex().encode()
        if isinstance(value, set | frozenset):  # its order changes from run to run
            return [sorted(value, key=repr)]
        if isinstance(value, np.ndarray) and value.dtype != object:
            return [joblib.hash(value)]
        if isinstance(value, ModuleType):
            return [value.__name__, _version_of(value.__name__)]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names]
        if not isinstance(value, FunctionType | type):
            return None
        name = [value.__module__, value.__qualname__]
        if id(value) in self._seen:
            return name
        self._seen[id(value)] = value
        if _is_installed(value.__module__) and "<locals>" not in value.__qualname__:
            return [*name, _version_of(value.__module__)]
        return [*name, *(_of_class(value) if isinstance(value, type) else _of_function(value))]


def _is_installed(module: str | None) -> bool:
    package = (module or "").partition(".")[0]
    if package in (__name__.partition(".")[0], *sys.builtin_module_names):
        return True
    path = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    return package != "__main__" and path.startswith(_INSTALLED)


def _version_of(module: str) -> str:
    return str(getattr(sys.modules.get(module.partition(".")[0]), "__version__", ""))


def _of_class(kind: type) -> Iterator[Any]:
    yield kind.__bases__
    for name, member in vars(kind).items():
        member = getattr(member, "__func__", getattr(member, "fget", member))
        is_constant = isinstance(member, int | float | str | tuple | list | dict | None)
        if isinstance(member, FunctionType) or (is_constant and not name.startswith("__")):
            yield name, member


def _of_function(function: FunctionType) -> Iterator[Any]:
    """Yield its code, and the values outside it that it reads."""
    yield function.__code__, function.__defaults__, function.__kwdefaults__
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # an empty cell
            yield cell.cell_contents
    if not _is_installed(function.__module__):
        names = sorted(_names_in(function.__code__) & function.__globals__.keys())
        yield [(name, function.__globals__[name]) for name in names]


def _names_in(code: CodeType) -> set[str]:
    inner = (constant for constant in code.co_consts if inspect.iscode(constant))
    return set(code.co_names).union(*map(_names_in, inner))
