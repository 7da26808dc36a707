# SPDX-License-Identifier: GPL-3.0-or-later
"""Every public Python name is described, with each of its arguments, and is in the reference."""

import inspect
import re
import typing

import pytest
from gnuradio import isac
from helpers import ROOT

REFERENCE = ROOT / "build/docs"
CALLED_BY_GNU_RADIO = {"start", "stop", "work", "general_work", "forecast", "to_basic_block"}
CALLED_BY_BLOCKS = {"handle", "backlog", "flowgraph_failed", "warn"}


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("gnuradio.isac")


def members(owner):
    """What a module defines, or what a class has from our own classes."""
    if inspect.ismodule(owner):
        found = {
            name: member
            for name, member in vars(owner).items()
            if getattr(member, "__module__", None) == owner.__name__
        }
    else:
        found = {
            name: getattr(owner, name)
            for base in filter(is_ours, owner.__mro__)
            for name, member in vars(base).items()
            if name not in CALLED_BY_GNU_RADIO | CALLED_BY_BLOCKS
            and (inspect.isroutine(member) or isinstance(member, property))
        }
    return {name: member for name, member in found.items() if not name.startswith("_")}


def with_members(name, thing):
    yield name, thing
    if inspect.isclass(thing) or thing is isac.arrays or thing is isac.kernel:
        for member_name, member in members(thing).items():
            yield from with_members(f"{name}.{member_name}", member)


def classes_in(hint):
    if inspect.isclass(hint) and is_ours(hint):
        yield hint
    for part in typing.get_args(hint):
        yield from classes_in(part)


def public_names():
    """Those that the package exports, and the classes that any of them returns."""
    exported = {f"isac.{name}": getattr(isac, name) for name in isac.__all__}
    exported["isac.captures.Options"] = isac.captures.Options
    found = [pair for name, thing in exported.items() for pair in with_members(name, thing)]
    for _, thing in found:  # it grows meanwhile
        function = getattr(thing, "fget", thing)
        hints = getattr(function, "__annotations__", {}) if inspect.isroutine(function) else {}
        for returned in classes_in(hints.get("return")):
            if not any(returned is known for _, known in found):
                module = returned.__module__.removeprefix("gnuradio.")
                found += with_members(f"{module}.{returned.__name__}", returned)
    return dict(found)


def arguments(thing):
    function = thing.__init__ if inspect.isclass(thing) else thing
    if inspect.isclass(thing) and issubclass(thing, tuple):
        return set(thing._fields)
    if not (inspect.isroutine(function) and is_ours(function)):
        return set()
    return set(inspect.signature(function).parameters) - {"self"}


def described(docstring):
    """The names that have words under Args: or Attributes:, alone or in a list."""
    sections = re.findall(r"^(?:Args|Attributes):\n((?:(?: .*)?\n)*)", docstring + "\n", re.M)
    lists = re.findall(r"^    (\S[^:\n]*):\s+\S", "".join(sections), re.M)
    return {name.strip(" *\\") for names in lists for name in names.split(",")}


def omissions(thing):
    # Not inspect.getdoc() for a class, which would take the words of its base.
    docstring = (
        inspect.cleandoc(thing.__doc__ or "") if inspect.isclass(thing) else inspect.getdoc(thing)
    )
    if not docstring or re.match(r"\w+\(.*\)( -> .*)?$", docstring.splitlines()[0]):
        return ["a docstring"]  # a bare signature is what pybind11 and dataclasses make up
    return sorted(arguments(thing) - described(docstring))


def test_what_a_docstring_leaves_out_is_found():
    def partly(a, b, c, d, **rest):
        """Mentions `c`.

        Args:
            a, b: Both.
            **rest: The rest, and
                d: no entry.

        Returns:
            c: No argument.
        """

    partly.__module__ = isac.__name__
    assert omissions(partly) == ["c", "d"]
    assert omissions(type("bare", (isac.noise,), {})) == ["a docstring"]
    assert omissions(isac.noise.set_snr_db.__wrapped__) == ["a docstring"]


def test_each_public_name_describes_itself_and_its_arguments():
    names = public_names()
    assert {"isac.kernel.reception.gaps", "isac.em_learner.save", "isac.arrays.circle"} < set(names)
    lacking = [
        f"{name} lacks {', '.join(missing)}"
        for name, thing in names.items()
        if (callable(thing) or inspect.ismodule(thing) or isinstance(thing, property))
        and (missing := omissions(thing))
    ]
    assert not lacking, "\n".join(lacking)


@pytest.mark.skipif(not REFERENCE.is_dir(), reason="tools/docs has not built the reference")
def test_each_public_name_is_in_the_reference():
    pages = "".join(page.read_text() for page in REFERENCE.glob("*.html"))
    entries = set(re.findall(r' id="(?:module-)?(isac[\w.]*)"', pages))
    absent = sorted(public_names().keys() - entries)
    assert not absent, f"Add to docs/api, and run tools/docs: {absent}"


@pytest.mark.skipif(not REFERENCE.is_dir(), reason="tools/docs has not built the reference")
def test_the_links_to_the_cpp_pages_lead_somewhere():
    pages = "".join(page.read_text() for page in REFERENCE.glob("*.html"))
    links = set(re.findall(r'href="(cpp/[^"#]+)', pages))
    assert links
    assert [link for link in links if not (REFERENCE / link).is_file()] == []
