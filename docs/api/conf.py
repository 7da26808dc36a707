# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings for the Python half of the API reference. tools/docs builds it."""

import sys
from typing import Any

from gnuradio import isac

# The pages name things as a program does after `from gnuradio import isac`.
for name, module in list(sys.modules.items()):
    if name.startswith("gnuradio.isac"):
        sys.modules[name.removeprefix("gnuradio.")] = module
sys.modules["isac.kernel"] = isac.kernel

project = "gr-isac"
release = isac.__version__
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "py:obj"  # backticks make a link if they hold a name, and code otherwise
napoleon_use_ivar = True
autodoc_mock_imports = ["torch"]  # it is optional
autodoc_member_order = "bysource"
# NumPy's types would fill lines, and the docstrings give the shapes.
autodoc_typehints = "none"
napoleon_attr_annotations = False
autodoc_default_options = {
    "members": True,
    # What a class inherits is shown, unless it comes from one of these.
    "inherited-members": "object, tuple, Exception, basic_block, block, hier_block2, sync_block, "
    "sync_decimator, sync_interpolator",
    # Only GNU Radio and the blocks themselves call these.
    "exclude-members": "start, stop, work, general_work, forecast, to_basic_block, handle, "
    "backlog, flowgraph_failed, warn",
}

html_title = "gr-isac API reference"
html_theme_options = {"page_width": "1200px", "sidebar_width": "260px"}
html_copy_source = False
html_show_copyright = False


def setup(app: Any) -> None:
    """Hides Python's own words on a named tuple's fields, which its class describes."""

    def is_field(_app: Any, _what: str, _name: str, member: object, *_: object) -> bool | None:
        return (member.__doc__ or "").startswith("Alias for field number") or None

    app.connect("autodoc-skip-member", is_field)
