# SPDX-License-Identifier: GPL-3.0-or-later
"""What was written against a release keeps working.

Each folder of `released/` is named after a release's commit, and holds its examples, the code of
its manual, and its names, or those that are new since the release before. Stored files are opened
in test_formats.py, and the C++ program is `consumer/`.
"""

import functools
import inspect
import re
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import isac
from gnuradio.isac import call_errors, cli
from helpers import ROOT, shell

RELEASES = sorted((Path(__file__).parents[1] / "released").iterdir())
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


@functools.cache
def interface(release):
    return yaml.safe_load((release / "interface.yml").read_text())


def snippets(page):
    return tuple(re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.M | re.S))


def signatures(function):
    """For each overload: the names that may be positional, and all that may be keywords."""
    if inspect.isclass(function):
        function = function.__init__
    if compiled := call_errors.signatures(function):
        names = [[each.name for each in overload if each.name != "self"] for overload in compiled]
        return [(each, each) for each in names]
    listed = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    positional = [p.name for p in listed if p.kind == p.POSITIONAL_OR_KEYWORD]
    return [(positional, ["**kwargs" if p.kind == p.VAR_KEYWORD else p.name for p in listed])]


def takes(function, arguments):
    split = arguments.index("*") if "*" in arguments else len(arguments)
    return any(
        positional[:split] == arguments[:split]
        and ("**kwargs" in keywords or set(arguments[split + 1 :]) <= set(keywords))
        for positional, keywords in signatures(function)
    )


@every_release
def test_python_names_and_arguments(release):
    broken = []
    for name, arguments in interface(release)["python"].items():
        found = functools.reduce(
            lambda owner, part: getattr(owner, part, None), name.split("."), isac
        )
        if found is None or (arguments and not takes(found, arguments)):
            broken.append(name)
    assert broken == []


@every_release
def test_block_ids_and_parameters(release):
    blocks = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.block.yml")]
    now = {block["id"]: {each["id"] for each in block.get("parameters", [])} for block in blocks}
    for block, parameters in interface(release)["blocks"].items():
        assert set(parameters) <= now[block], block


@every_release
def test_flags(release, capsys):
    for command, flags in interface(release)["commands"].items():
        with pytest.raises(SystemExit):
            cli.main([command, "--help"])
        assert set(flags) <= set(re.findall(r"--?[a-z][\w-]*", capsys.readouterr().out)), command


@every_release
def test_every_example_compiles(release):
    examples = sorted((release / "examples").glob("*.grc"))
    shell("grcc", "-o", ".", *examples)
    assert {path.stem for path in Path().glob("*.py")} >= {path.stem for path in examples}


def pages_to_run():
    """Without those that test_manual.py runs as they stand, with the same examples."""

    def contents(page, root):
        named = re.findall(r"examples/\w+\.grc", str(code := snippets(page)))
        return code, [(root / name).read_text() for name in named if (root / name).exists()]

    today = [contents(page, ROOT) for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))]
    pages = (page for release in RELEASES for page in sorted((release / "manual").iterdir()))
    return [page for page in pages if contents(page, page.parents[1]) not in today]


@pytest.mark.parametrize(
    "page", pages_to_run(), ids=lambda page: f"{page.parents[1].name}-{page.name}"
)
def test_the_manual_runs(page):
    Path("examples").symlink_to(page.parents[1] / "examples")
    assert snippets(page)
    for language, code in snippets(page):
        code = re.sub(r"^tools/(test|run demo)\b.*", "", code, flags=re.M)  # tested elsewhere
        code = code.replace("tools/shell ", "").replace("tools/run", "gr_isac")
        shell(*(["bash", "-e"] if language == "sh" else [sys.executable]), "-c", code)
