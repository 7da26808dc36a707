# SPDX-License-Identifier: GPL-3.0-or-later
"""Has GRC make one block with its defaults, then runs that code and each of its callbacks."""

import os
import sys
from types import SimpleNamespace

from gnuradio import gr, isac
from gnuradio.grc.core.platform import Platform
from PyQt5.QtWidgets import QApplication, QVBoxLayout

platform = Platform(name="test", prefs=gr.prefs(), version=gr.version())
platform.build_library(
    os.environ["GRC_BLOCKS_PATH"].split(os.pathsep) + platform.config.block_paths
)
flowgraph = platform.make_flow_graph()
flowgraph.options_block.params["id"].set_value("test")
flowgraph.options_block.params["generate_options"].set_value("qt_gui")
flowgraph.new_block("variable_isac_parameters").params["id"].set_value("params")
block = flowgraph.new_block(sys.argv[1])
block.params["id"].set_value("made")
flowgraph.rewrite()
flowgraph.validate()
errors = [text for _, text in block.iter_error_messages() if "not connected" not in text]
assert not errors, errors

application = QApplication([])
names = {
    "isac": isac,
    "params": isac.parameters(),
    "self": SimpleNamespace(top_layout=QVBoxLayout(), set_made=lambda _: None),
}
exec(block.templates.render("var_make") or f"self.made = {block.templates.render('make')}", names)
for callback in block.get_callbacks():
    exec(callback, names)
print("built")
