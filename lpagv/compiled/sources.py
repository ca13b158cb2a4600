"""What a kernel consists of: its function, the functions that this calls in turn, and the constants that they read."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

_PACKAGE = __name__.partition(".")[0]
Function = Callable[..., Any]
_Function = TypeVar("_Function", bound=Function)
Functions = frozenset[Function]


def fast_math(*liberties: str) -> Callable[[_Function], _Function]:
    """Lets the compiler round a function's sums otherwise. The liberties are LLVM's, such as "contract"."""

    def marked(function: _Function) -> _Function:
        vars(function)["liberties"] = liberties
        return function

    return marked


def liberties_of(function: Function) -> set[str]:
    return set(vars(function).get("liberties", ()))


def _is_our_module(value: object) -> bool:
    return isinstance(value, ModuleType) and value.__name__.startswith(f"{_PACKAGE}.")


def _named_in(code: CodeType, module: dict[str, Any]) -> dict[str, Any]:
    return {name: module[name] for name in code.co_names if name in module}


def _used_by(function: Function) -> Iterator[object]:
    """The values of the global names that it reads, also of those that it reads as `module.name`."""
    for value in _named_in(function.__code__, function.__globals__).values():
        if _is_our_module(value):
            yield from _named_in(function.__code__, vars(value)).values()
        else:
            yield value


@cache
def functions_of(kernel: Function) -> list[Function]:
    """The kernel's own, and all that it may call."""
    found = [kernel]
    for function in found:
        for value in _used_by(function):
            if isinstance(value, FunctionType) and value not in found and not _is_of_a_library(value, kernel):
                found.append(value)
    return found


def called_once(kernel: Function) -> Functions:
    """Those of its functions that only one other calls."""
    callers: Counter[object] = Counter(
        value for caller in functions_of(kernel) for value in _used_by(caller) if callable(value)
    )
    return frozenset(function for function in functions_of(kernel) if callers[function] == 1)


def _is_of_a_library(function: Function, caller: Function) -> bool:
    """Numba has its own versions of those."""
    return function.__module__.partition(".")[0] not in (_PACKAGE, caller.__module__)


def name_of(value: object) -> str:
    return f"{getattr(value, '__module__', '')}.{getattr(value, '__name__', '')}"


def _in_words(value: object) -> str:
    """The same in every process, which an address would not be."""
    if isinstance(value, type):
        return f"{value.__name__}{getattr(value, '_fields', '')}"
    if isinstance(value, ModuleType) or callable(value):
        return name_of(value)
    return repr(value)


@cache
def digest_of(kernel: Function) -> str:
    """It changes with all that the machine code depends on, and not with a comment or with where a line stands."""
    digest = hashlib.sha256()
    for function in functions_of(kernel):
        code, used = function.__code__, list(map(_in_words, _used_by(function)))
        digest.update(repr((code.co_code, code.co_consts, code.co_names, used, vars(function))).encode())
    return digest.hexdigest()


def calling(function: Function, stand_in: Callable[[Function], object]) -> Function:
    """A copy of the function, which calls the stand-in of each function that the original calls."""

    def replaced(value: Any) -> object:
        if isinstance(value, FunctionType) and not _is_of_a_library(value, function):
            return stand_in(value)
        return value

    names = {"__name__": function.__module__}
    for name, value in _named_in(function.__code__, function.__globals__).items():
        if _is_our_module(value):
            members = _named_in(function.__code__, vars(value))
            value = ModuleType(value.__name__)
            vars(value).update({member: replaced(original) for member, original in members.items()})
        names[name] = replaced(value)  # type: ignore[assignment]
    return FunctionType(function.__code__, names)
