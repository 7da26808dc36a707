# SPDX-License-Identifier: GPL-3.0-or-later
"""The pages of the manual, and the code in them."""

import re

from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(page):
    """`sh` and `python` blocks run. `console` blocks install, need hardware or take minutes."""
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.M | re.S)
