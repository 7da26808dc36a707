# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands and snippets of the manual are run as they stand, page by page."""

import re
import sys

import pytest
from helpers import ROOT, shell
from manual import PAGES, snippets


def headings(page):
    """As GitHub names them in links."""
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if snippets(page)], ids=lambda page: page.name
)
def test_snippets_run(page, tmp_path):
    for name in ("tools", "examples"):
        (tmp_path / name).symlink_to(ROOT / name)
    for language, code in snippets(page):
        code = re.sub(r"^tools/test\b.*", "", code, flags=re.M)  # that is this run
        shell(*(["bash", "-e"] if language == "sh" else [sys.executable]), "-c", code)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        assert not heading or heading in headings(target), f"{path}#{heading}"


def test_every_option_is_in_the_manual():
    pages = ("command-line", "radar", "transmitters", "live", "calibration")
    manual = "".join((ROOT / f"docs/{page}.md").read_text() for page in pages)
    commands = "demo simulate track live plan calibrate detect inspect evaluate bench"
    for command in commands.split():
        options = set(
            re.findall(r"^  (?:-\w \S+, )?(--[\w-]+)", shell("gr_isac", command, "--help"), re.M)
        )
        assert [option for option in options if option not in manual] == []
