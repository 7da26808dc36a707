# SPDX-License-Identifier: GPL-3.0-or-later
"""The stubs match the compiled module, and mypy checks a user's code by them."""

import ast
import inspect
import re
import sys
from pathlib import Path

import pytest
from gnuradio import isac
from gnuradio.isac import isac_python
from gnuradio.isac.call_errors import signatures
from helpers import ROOT, shell
from manual import PAGES, snippets

STUBS = ROOT / "python/isac/isac_python"


def names_of(function):
    return [argument.name for argument in signatures(function)[0][1:]]


#: What the **kwargs of a class's methods stand for.
KEYWORDS = {
    "detector": names_of(isac.kernel.detector_settings.__init__),
    "parameters": names_of(isac.parameters.__init__),
    "radio": sorted(isac.kernel.radio_faults()),
}


def compiled_members(owner):
    """Without the constructor that a class has when none is bound."""
    return {
        name: getattr(owner, name)
        for name, member in vars(owner).items()
        if (not name.startswith("_") and not inspect.ismodule(member))
        or (name == "__init__" and signatures(member))
    }


def stubbed_members(node):
    return {
        each.target.id if isinstance(each, ast.AnnAssign) else each.name: each
        for each in node.body
        if isinstance(each, ast.AnnAssign | ast.ClassDef | ast.FunctionDef)
    }


def compiled_arguments(function, owner):
    """As a call is written, with = after what has a default."""
    written = []
    for name, _, default in signatures(function)[0]:
        if name == "**kwargs":
            written += [f"{keyword}=" for keyword in KEYWORDS[owner]]
        else:
            written.append(name + "=" * bool(default))
    return written


def stubbed_arguments(node):
    found = node.args
    names = [each.arg for each in found.args + found.kwonlyargs]
    defaults = [None] * (len(names) - len(found.defaults + found.kw_defaults))
    defaults += found.defaults + found.kw_defaults
    return [name + "=" * bool(default) for name, default in zip(names, defaults, strict=True)]


def differences(owner, node):
    compiled, stubbed = compiled_members(owner), stubbed_members(node)
    where = owner.__name__.rpartition(".")[2]
    for name in stubbed.keys() - compiled.keys():
        yield f"remove {where}.{name}"
    for name, member in compiled.items():
        described = inspect.unwrap(getattr(member, "fget", member)).__doc__ or ""
        if name not in stubbed:
            yield f"add {where}.{name}: {described.splitlines()[:1] or type(member).__name__}"
        elif inspect.isclass(member):
            yield from differences(member, stubbed[name])
        elif callable(member):
            wanted = compiled_arguments(member, where)
            if stubbed_arguments(stubbed[name]) != wanted:
                yield f"give {where}.{name} the arguments ({', '.join(wanted)}): {described}"


@pytest.mark.parametrize(
    ("module", "stub"), [(isac_python, "__init__.pyi"), (isac_python.kernel, "kernel.pyi")]
)
def test_the_stubs_match_the_bindings(module, stub):
    edits = list(differences(module, ast.parse((STUBS / stub).read_text())))
    assert not edits, f"In {STUBS / stub}:\n" + "\n".join(edits)


MISTAKES = """\
from gnuradio import isac
params = isac.parameters(element=4)
isac.detect([[1j]], params, max_target=2)
isac.calibrate([[1j]], params, ancor=(12, 20))
isac.detector(params, pfs=0.1)
isac.kernel.detector(params, pfa="1%")
params.replace(carrier=1e9)
print(params.range)
"""


def test_strict_mypy_accepts_the_manual_and_rejects_mistakes():
    """It finds the package as it does an installed one: on Python's path, by its py.typed."""
    for page in PAGES:
        codes = [code for language, code in snippets(page) if language == "python"]
        for number, code in enumerate(codes):
            Path(f"{page.stem.replace('-', '_')}_{number}.py").write_text(code)
    Path("mistakes.py").write_text(MISTAKES)
    [settings] = re.findall(
        r"^```ini\n(.*?)^```", (ROOT / "docs/python.md").read_text(), re.M | re.S
    )
    Path("mypy.ini").write_text(settings)
    cache = ROOT / "build/mypy-manual"
    said = shell(sys.executable, "-m", "mypy", "--strict", "--cache-dir", cache, ".", status=1)
    wrong = re.findall(r"^(\S+):(\d+): error", said, re.M)
    lines = range(2, MISTAKES.count("\n") + 1)
    assert wrong == [("mistakes.py", str(line)) for line in lines], said
