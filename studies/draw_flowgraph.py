# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws a flowgraph as GRC does, without GRC's window: `draw_flowgraph.py FILE.grc FILE.png`."""

import sys
from unittest import mock

import gi


def draw(source, picture):
    gi.require_version("Gtk", "3.0")  # before GRC imports it
    gi.require_version("PangoCairo", "1.0")
    from gi.repository import Gtk
    from gnuradio import gr
    from gnuradio.grc.gui.Platform import Platform

    # isort: split
    # These import each other in a circle, unless the platform comes first.
    from gnuradio.grc.gui import Actions, Utils
    from gnuradio.grc.gui.canvas import flowgraph

    platform = Platform(
        version=gr.version(),
        version_parts=(gr.major_version(), gr.api_version(), gr.minor_version()),
        prefs=gr.prefs(),
        install_prefix=gr.prefix(),
    )
    platform.build_library()
    shown = "TOGGLE_SHOW_PARAMETER_EVALUATION"
    for name in dir(Actions):
        if name.startswith("TOGGLE_"):
            getattr(Actions, name).get_active = mock.Mock(return_value=name == shown)
    application = mock.Mock(get_windows=mock.Mock(return_value=[Gtk.ApplicationWindow()]))
    with (
        mock.patch.object(flowgraph, "_ContextMenu"),
        mock.patch.object(Gtk.Application, "get_default", return_value=application),
    ):
        graph = platform.make_flow_graph(source)
        graph.drawing_area = mock.MagicMock(zoom_factor=1)
        graph.update()
        Utils.make_screenshot(graph, picture, False)


if __name__ == "__main__":
    draw(*sys.argv[1:])
