# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives the compiled module the docstrings and signatures of its stubs.

They are written once, in `isac_python/`, where editors read them. This lets `help()` and the API
reference show them too.
"""

import ast
import inspect
from inspect import Parameter
from pathlib import Path
from types import ModuleType

_STUBS = Path(__file__).parent / "isac_python"


def _parameter(argument: ast.arg, default: ast.expr | None, keyword_only: bool) -> Parameter:
    return Parameter(
        argument.arg,
        Parameter.KEYWORD_ONLY if keyword_only else Parameter.POSITIONAL_OR_KEYWORD,
        default=Parameter.empty if default is None else ast.literal_eval(default),
    )


def _signature(found: ast.arguments) -> inspect.Signature:
    defaults = [None] * (len(found.args) - len(found.defaults)) + found.defaults
    positional = zip(found.args, defaults, strict=True)
    keywords = zip(found.kwonlyargs, found.kw_defaults, strict=True)
    return inspect.Signature(
        [_parameter(*each, keyword_only=False) for each in positional]
        + [_parameter(*each, keyword_only=True) for each in keywords]
    )


def _document(compiled: object, stub: ast.Module | ast.ClassDef) -> None:
    compiled.__doc__ = ast.get_docstring(stub)
    for node in stub.body:
        if isinstance(node, ast.ClassDef):
            _document(getattr(compiled, node.name), node)
        elif isinstance(node, ast.FunctionDef):
            member = getattr(compiled, node.name)
            member.__doc__ = ast.get_docstring(node)
            if not isinstance(member, property):
                member.__signature__ = _signature(node.args)


def copy_docstrings(module: ModuleType, stub_name: str) -> None:
    """Documents a compiled `module` from its stub.

    Call it after `explain_wrong_calls`: a compiled function is read-only, but its wrapper is not.
    """
    stub = _STUBS / stub_name
    if stub.is_file():  # a tool that bundles an application may leave the stubs out
        _document(module, ast.parse(stub.read_bytes()))
