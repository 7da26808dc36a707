# SPDX-License-Identifier: GPL-3.0-or-later
"""What was written against the first release keeps working.

`released/` holds that release's examples, the code of its manual, and its names. Its stored files
are opened in test_formats.py, and its C++ program is `consumer/`.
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

RELEASED = Path(__file__).parent / "released"
INTERFACE = yaml.safe_load((RELEASED / "interface.yml").read_text())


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


def test_python_names_and_arguments():
    broken = []
    for name, arguments in INTERFACE["python"].items():
        found = functools.reduce(
            lambda owner, part: getattr(owner, part, None), name.split("."), isac
        )
        if found is None or (arguments and not takes(found, arguments)):
            broken.append(name)
    assert broken == []


def test_block_ids_and_parameters():
    blocks = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.block.yml")]
    now = {block["id"]: {each["id"] for each in block.get("parameters", [])} for block in blocks}
    for block, parameters in INTERFACE["blocks"].items():
        assert set(parameters) <= now[block], block


@pytest.mark.parametrize("command", INTERFACE["commands"])
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        cli.main([command, "--help"])
    now = set(re.findall(r"--?[a-z][\w-]*", capsys.readouterr().out))
    assert set(INTERFACE["commands"][command]) <= now


def test_every_example_compiles():
    examples = sorted((RELEASED / "examples").glob("*.grc"))
    shell("grcc", "-o", ".", *examples)
    assert {path.stem for path in Path().glob("*.py")} >= {path.stem for path in examples}


@pytest.mark.parametrize(
    "page", sorted((RELEASED / "manual").iterdir()), ids=lambda page: page.name
)
def test_the_manual_runs(page):
    Path("examples").symlink_to(RELEASED / "examples")
    snippets = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.M | re.S)
    assert snippets
    for language, code in snippets:
        code = re.sub(r"^tools/(test|run demo)\b.*", "", code, flags=re.M)  # tested elsewhere
        code = code.replace("tools/shell ", "").replace("tools/run", "gr_isac")
        shell(*(["bash", "-e"] if language == "sh" else [sys.executable]), "-c", code)
