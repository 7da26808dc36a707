# SPDX-License-Identifier: GPL-3.0-or-later
"""One-line errors for wrong calls into the compiled module.

pybind11 answers such a call with every signature and every argument in full. Its signatures are
read here to name the one argument that is wrong.
"""

import functools
import inspect
import numbers
import re
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from types import ModuleType
from typing import NamedTuple, TypeVar

import numpy as np

_Result = TypeVar("_Result")
_REFUSAL = re.compile(r"incompatible (function|constructor) arguments")


class Argument(NamedTuple):
    """One argument of a compiled function."""

    name: str
    type: str  # as pybind11 writes it
    default: str  # its repr, or empty


def signatures(function: object) -> list[list[Argument]]:
    """The arguments of each overload of a compiled function."""
    described = getattr(function, "__wrapped__", function).__doc__ or ""  # by pybind11
    listed = re.findall(r"^(?:\d+\. )?\w*\((.*)\) -> ", described, re.MULTILINE)
    return [[_argument(text) for text in _split(each) if text not in "*/"] for each in listed]


def _split(arguments: str) -> Iterator[str]:
    """Splits at the commas that are outside all brackets."""
    depth = start = 0
    for at, letter in enumerate(arguments + ","):
        depth += (letter in "([{<") - (letter in ")]}>")
        if letter == "," and depth == 0:
            yield arguments[start:at].strip()
            start = at + 1


def _argument(text: str) -> Argument:
    declaration, _, default = text.partition(" = ")
    name, _, kind = declaration.partition(": ")
    return Argument(name, kind, default)


def _holds_numbers(value: object, kinds: str, count: int | None = None) -> bool:
    try:
        array = np.asarray(value)
    except ValueError:  # rows of unequal length
        return False
    return array.dtype.kind in kinds and (count is None or array.shape == (count,))


def _wanted(kind: str, value: object) -> str | None:
    """What an argument of type `kind` must be, in words, if `value` is plainly not that."""
    if optional := re.fullmatch(r"Optional\[(.*)\]|(.*) \| None", kind):
        wanted = None if value is None else _wanted(optional[1] or optional[2], value)
        return wanted and f"{wanted} or None"
    if fixed := re.search(r"\[(\d+)\]\]$|FixedSize\((\d+)\)", kind):
        count, whole = int(fixed[1] or fixed[2]), "int" in kind.lower()
        fits = _holds_numbers(value, "iu" if whole else "iuf", count)
        words = f"{count} {'whole ' * whole}numbers"
    elif "numpy" in kind:
        fits, words = _holds_numbers(value, "biufcV"), "an array of numbers"
    elif re.match(r"(List|list|collections\.abc\.Sequence)\[", kind):
        fits, words = isinstance(value, Iterable) and not isinstance(value, str), "a list"
    elif kind == "int" or "SupportsInt" in kind:
        fits, words = isinstance(value, numbers.Integral), "a whole number"
    elif kind == "float" or "SupportsFloat" in kind:
        fits, words = isinstance(value, numbers.Real), "a number"
    elif kind == "bool":
        fits, words = isinstance(value, numbers.Real | np.bool_ | None), "True or False"
    elif kind == "str":
        fits, words = isinstance(value, str | bytes), "a string"
    elif "isac_python." in kind:
        fits = kind.rpartition(".")[2] in (each.__name__ for each in type(value).__mro__)
        words = "an isac." + kind.partition("isac_python.")[2]
    else:
        return None
    return None if fits else words


def _brief(value: object) -> str:
    """A few words for `value`, however large it is."""
    if isinstance(value, np.ndarray):
        return f"an array of {value.dtype} {list(value.shape)}"
    if isinstance(value, numbers.Number | str | tuple | list | None):
        return " ".join(reprlib.repr(value).split())
    return f"a {type(value).__name__}"


def unknown_keyword(keyword: str, known: Iterable[str]) -> str:
    """Words for a keyword that is not among the `known`, with the likely one."""
    names = [name for name in known if name != "self"]
    close = get_close_matches(keyword, names, n=1)
    hint = f"did you mean '{close[0]}'?" if close else f"it takes {', '.join(names) or 'none'}"
    return f"has no argument '{keyword}'; {hint}"


def _fault(
    arguments: Sequence[Argument], args: Sequence[object], kwargs: Mapping[str, object]
) -> str:
    """What is wrong with a refused call, in words that follow the function's name."""
    names = [argument.name for argument in arguments]
    bound = names[:1] == ["self"]
    given = dict(zip(names, args, strict=False))
    for keyword in kwargs:
        if keyword not in names and "**kwargs" not in names:
            return unknown_keyword(keyword, names)
        if keyword in given:
            return f"got '{keyword}' twice"
    if len(args) > len(names):
        return f"takes at most {len(names) - bound} arguments, not {len(args) - bound}"
    given.update(kwargs)
    for name, kind, default in arguments:
        if name not in given and not default and not name.startswith("*"):
            return f"needs the argument '{name}'"
        if name in given and (wanted := _wanted(kind, given[name])):
            return f"needs {wanted} for '{name}', not {_brief(given[name])}"
    passed = [f"{name}={_brief(value)}" for name, value in given.items() if name != "self"]
    return f"cannot take one of {', '.join(passed)}: its type is wrong, or it is out of range"


def _explained(function: Callable[..., _Result], name: str) -> Callable[..., _Result]:
    @functools.wraps(function)
    def call(*args: object, **kwargs: object) -> _Result:
        try:
            return function(*args, **kwargs)
        except TypeError as error:
            overloads = signatures(function)
            if not overloads or not _REFUSAL.search(str(error)):
                raise
        nearest = max(overloads, key=lambda each: sum(one.name in kwargs for one in each))
        raise TypeError(f"{name} {_fault(nearest, args, kwargs)}")

    return call


def _explain_class(compiled: type) -> None:
    for name, member in list(vars(compiled).items()):
        if name.startswith("_") and name != "__init__":
            continue
        label = f"{compiled.__name__}.{name}()".replace(".__init__", "")
        if type(member).__name__ == "instancemethod":
            setattr(compiled, name, _explained(member.__func__, label))
        elif isinstance(member, staticmethod):
            setattr(compiled, name, staticmethod(_explained(member.__func__, label)))


def explain_wrong_calls(module: ModuleType) -> None:
    """Makes all functions, constructors and methods of a compiled `module` fail in one line."""
    for name, member in list(vars(module).items()):
        if inspect.isbuiltin(member):
            setattr(module, name, _explained(member, f"{name}()"))
        elif inspect.isclass(member) and member.__module__ == module.__name__:
            _explain_class(member)
        elif inspect.ismodule(member) and member.__name__.startswith(module.__name__):
            explain_wrong_calls(member)
