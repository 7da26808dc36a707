# SPDX-License-Identifier: GPL-3.0-or-later
"""The console in real flowgraphs and in real Qt, off screen."""

from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from bistatic_scenes import Field, Point
from gnuradio import blocks, gr, isac, pdu
from gnuradio.isac.blocks.learner import status_message
from gnuradio.isac.blocks.streams import FrameReader
from gnuradio.isac.views.console.states import learner_line
from gnuradio.isac.views.live import LiveView, Picture
from helpers import attach, from_arrays
from PyQt5 import QtCore, QtGui, QtTest, QtWidgets
from recorded import tag

PARAMS = isac.parameters(8, 64, 480e3, 24e9, range_m=(5, 100), frame_interval_s=1e-4)
RANGE_M, ANGLE_DEG = 40, 25


@pytest.fixture(scope="session", autouse=True)
def application():
    return QtWidgets.QApplication.instance() or QtWidgets.QApplication(
        ["", "-platform", "offscreen"]
    )


def until(condition):
    """Runs Qt's events. The test's time limit ends a wait in vain."""
    while not condition():
        QtWidgets.QApplication.processEvents(QtCore.QEventLoop.WaitForMoreEvents)


def next_picture(widget):
    shown = widget.pictures
    until(lambda: widget.pictures > shown)


@contextmanager
def running(top, block):
    block.widget.show()
    top.start()
    try:
        yield block.widget
    finally:
        top.stop()
        top.wait()
        block.widget.deleteLater()


def one_target(top, params=PARAMS, doppler=0):
    source, noise = isac.frame_source(params), isac.noise(params, 35)
    throttle = blocks.throttle(gr.sizeof_gr_complex * params.subcarriers, 500)
    throttle.set_max_noutput_items(32)
    scene = isac.scene(params, targets=[(RANGE_M, ANGLE_DEG, 0, doppler)])
    top.connect(source, throttle, scene, noise)
    return noise, throttle


def watched(params=PARAMS, doppler=0, **settings):
    top, console = gr.top_block(), isac.console(params, interval_s=0.02)
    detector = isac.self_calibrating_detector(params, pfa=1e-8, learning=False, **settings)
    attach(top, one_target(top, params, doppler), detector)
    for source, sink in (("scans", "scans"), ("views", "views"), ("status", "learner")):
        top.msg_connect(detector, source, console, sink)
    return top, console, detector


def fed(**messages):
    """A console that has been sent these dictionaries."""
    top, console = gr.top_block(), isac.console(PARAMS, interval_s=0.02)
    top.msg_connect(pdu.pdu_remove(pmt.PMT_NIL), "pdus", console, "views")  # silent
    for port, message in messages.items():
        post(console, port, message)
    return top, console


def post(console, port, message):
    console.to_basic_block()._post(pmt.intern(port), pmt.to_pmt(message))


def brightest(panel):
    """In the units of the axes."""
    levels = panel.image.image
    across, up = np.unravel_index(levels.argmax(), levels.shape)
    point = panel.image.mapToParent(QtCore.QPointF(across + 0.5, up + 0.5))
    return point.x(), point.y()


def cells(targets, row=0):
    table = targets.table
    return [table.item(row, column).text() for column in range(table.columnCount())]


def found_target(widget):
    until(lambda: widget.detections.table.rowCount() and widget.above.image.image is not None)


def test_each_map_and_its_marks_put_a_mover_where_it_is():
    top, console, _ = watched(doppler=0.125, integrate=16)
    with running(top, console) as widget:
        found_target(widget)
    range_m, angle_deg, _, velocity, _ = (float(text or "nan") for text in cells(widget.detections))
    assert angle_deg == pytest.approx(ANGLE_DEG, abs=0.5)
    assert velocity == pytest.approx(-0.125 * 3e8 / 24e9 / 2 / 1e-4, abs=0.1)
    y, x = range_m * np.sin(np.radians(ANGLE_DEG)), range_m * np.cos(np.radians(ANGLE_DEG))
    for panel, place in (
        (widget.range_angle, (ANGLE_DEG, range_m)),
        (widget.range_doppler, (velocity, range_m)),
        (widget.above, (y, x)),
    ):
        assert panel.isVisible()
        assert brightest(panel) == pytest.approx(place, abs=1.3)
        assert np.ravel(panel.found.getData()) == pytest.approx(place, abs=0.5)
        assert panel.scale.getAxis("right").labelText == "dB over noise"
    assert "truth" not in widget.legend.text()


def test_a_transmitter_apart_is_drawn_and_the_map_from_above_is_true():
    scene = Field((30, -50), [Point((70, 25), 10)], receivers=16)
    params, frames = scene.params(range_m=(0, 100)), scene.frames(np.zeros(2))
    top, console = gr.top_block(), isac.console(params, interval_s=0.02)
    sources = from_arrays(frames)
    for each in sources:
        each.set_repeat(True)
    detector = attach(top, sources, isac.detector(params, scene.kappa))
    for port in ("scans", "views"):
        top.msg_connect(detector, port, console, port)
    with running(top, console) as widget:
        found_target(widget)
    half_path = (np.hypot(70, 25) + np.hypot(40, 75) - np.hypot(30, 50)) / 2
    for panel, place in ((widget.above, (25, 70)), (widget.range_angle, (19.7, half_path))):
        assert brightest(panel) == pytest.approx(place, abs=1.3)
        assert np.ravel(panel.found.getData()) == pytest.approx(place, abs=0.5)
    assert list(np.ravel(widget.above.transmitter.getData())) == [-50, 30]
    y, x = (each[:-1] for each in widget.above.blind_zone.getData())
    assert np.hypot(x, y) + np.hypot(x - 30, y + 50) == pytest.approx(
        np.hypot(30, 50) + 7.495, 1e-4
    )
    assert "blind zone" in widget.legend.text()


def test_a_click_on_a_track_shows_its_micro_doppler():
    top, console = fed()
    speeds, time_s = {3: 1.5, 8: -6}, np.arange(500) * 1e-3
    rows = [dict.fromkeys(isac.TRACK.names, 10.0) | {"track": track} for track in speeds]
    post(console, "tracks", {"tracks": rows})
    for first in range(0, 500, 100):
        phases = -4j * np.pi * time_s[first : first + 100] * 5.8e9 / isac.SPEED_OF_LIGHT
        signals = [
            {"track": track, "signal": np.exp(phases * mps).astype(np.complex64)}
            for track, mps in speeds.items()
        ]
        timing = {"time_s": first * 1e-3, "interval_s": 1e-3, "carrier_hz": 5.8e9}
        post(console, "signals", timing | {"signals": signals})
    with running(top, console) as widget:
        panel, table = widget.micro_doppler, widget.tracks.table
        until(lambda: panel.track and table.rowCount())
        assert panel.isVisible()
        assert (panel.track, brightest(panel)[1]) == pytest.approx((3, 1.5), abs=0.1)
        second = table.visualItemRect(table.item(1, 0)).center()
        QtTest.QTest.mouseClick(table.viewport(), QtCore.Qt.LeftButton, pos=second)
        assert (panel.track, brightest(panel)[1]) == pytest.approx((8, -6), abs=0.1)


def test_pause_zoom_and_the_read_out():
    top, console, _ = watched()
    with running(top, console) as widget:
        found_target(widget)
        assert not widget.range_doppler.isVisible()
        panel = widget.range_angle
        box = panel.getViewBox()
        whole = box.viewRange()
        target = QtCore.QPointF(
            panel.mapFromScene(box.mapViewToScene(QtCore.QPointF(ANGLE_DEG, RANGE_M)))
        )
        keys, buttons = QtCore.Qt.NoModifier, QtCore.Qt.NoButton
        move = QtGui.QMouseEvent(QtCore.QEvent.MouseMove, target, buttons, buttons, keys)
        QtWidgets.QApplication.sendEvent(panel.viewport(), move)
        metres, degrees, decibels = widget.read_out.text().split(", ")
        assert float(metres[:-2]) == pytest.approx(RANGE_M, abs=1)
        assert float(degrees[:-1]) == pytest.approx(ANGLE_DEG, abs=1)
        assert float(decibels.split()[0]) == pytest.approx(35, abs=2)

        turn = QtCore.QPoint(0, 600)
        at = QtCore.QPointF(panel.viewport().mapToGlobal(target.toPoint()))
        wheel = QtGui.QWheelEvent(target, at, turn, turn, buttons, keys, QtCore.Qt.NoScrollPhase, 0)
        QtWidgets.QApplication.sendEvent(panel.viewport(), wheel)
        zoomed = box.viewRange()
        assert np.ptp(zoomed[1]) < 0.7 * np.ptp(whole[1])
        console.set_parameters(PARAMS.replace(sector_deg=(-90, 89)))
        next_picture(widget)
        assert box.viewRange() == zoomed
        QtTest.QTest.mouseClick(widget.whole, QtCore.Qt.LeftButton)
        assert np.ravel(box.viewRange()) == pytest.approx(np.ravel(whole))

        QtTest.QTest.mouseClick(widget.pause, QtCore.Qt.LeftButton)
        held = widget.pictures, widget.search.text()
        post(console, "receiver", {"state": "locked", "frames_lost": 0})
        until(widget.receiver.isVisible)
        assert (widget.pictures, widget.search.text()) == held
        QtTest.QTest.mouseClick(widget.pause, QtCore.Qt.LeftButton)
        until(lambda: widget.search.text() != held[1])


def test_a_new_sector_takes_over_from_the_scenes_tag():
    top, console, detector = watched()
    with running(top, console) as widget:
        found_target(widget)
        for block in (detector, console):
            block.set_parameters(PARAMS.replace(sector_deg=(0, 45)))
        until(lambda: "sector 0° to 45°" in widget.search.text())
        assert "tags" not in widget.search.text()


def test_a_sector_that_tags_override_is_explained():
    scan = {"detections": [], "frame": 0, "sector_deg": np.array([10.0, 20])}
    with running(*fed(scans=scan)) as widget:
        until(lambda: "tags and not by the parameters" in widget.search.text())


def test_what_a_live_radio_loses_is_shown():
    status = {"state": "locked", "frames_lost": 2, "used_share": 0.4, "overflows": 3}
    with running(*fed(receiver=status | {"underflows": 0})) as widget:
        next_picture(widget)
        assert widget.receiver.text().endswith(
            "40% of the samples used · 2 frames lost · 3 overflows"
        )


def test_tracks_leave_trails_that_end_with_them():
    def track(number, x_m):
        return {"track": number, "x_m": x_m, "y_m": -5.0, "vx_mps": 3.0, "vy_mps": 0.0}

    top, console = fed()
    with running(top, console) as widget:
        assert not widget.tracks.isVisible()
        for x_m in (10.0, 11.0, 12.0):
            post(console, "tracks", {"tracks": [track(7, x_m), track(8, 50.0)]})
            next_picture(widget)
        assert cells(widget.tracks) == ["7", "12.0", "-5.0", "+3.0", "+0.0", ""]
        _, x = widget.above.trails.getData()
        assert x[np.isfinite(x)].tolist() == [10, 11, 12, 50]
        post(console, "tracks", {"tracks": []})
        next_picture(widget)
        assert len(widget.above.trails.getData()[0]) == widget.tracks.table.rowCount() == 0


def test_a_view_all_round_shows_what_is_behind():
    power = np.ones((361, 96), np.float32)
    power[180 - 135, 60 - 5] = 1e4
    view = {"frame": 0, "angles": 361, "ranges": 96, "range_angle": power.ravel()}
    view |= {"sector_deg": np.array([-180.0, 180]), "range_m": np.array([5.0, 100])}
    with running(*fed(views=view)) as widget:
        next_picture(widget)
    assert brightest(widget.above) == pytest.approx((-60 / 2**0.5, -60 / 2**0.5), abs=1)


def test_a_receiver_that_hears_only_noise_says_so():
    top, console = gr.top_block(), isac.console(PARAMS, interval_s=0.02)
    receiver = isac.demodulator(PARAMS, isac.make_waveform(PARAMS))
    noise = np.random.default_rng(0).normal(size=(8, 400_000)).view(complex)
    attach(top, [blocks.vector_source_c(each, True) for each in noise], receiver)
    for port, length in enumerate((PARAMS.frame_length, PARAMS.subcarriers)):
        top.connect((receiver, port), blocks.null_sink(gr.sizeof_gr_complex * length))
    top.msg_connect(receiver, "status", console, "receiver")
    with running(top, console) as widget:
        until(lambda: "no lock" in widget.receiver.text())
    assert widget.receiver.isVisible()


@pytest.mark.parametrize(
    ("state", "frozen", "words"),
    [
        ("converged", True, "frozen, converged"),
        ("changed", True, "no longer fits"),
        ("misfit", False, "misfit 0.8 dB"),
        ("learning", False, "dead channels: 1"),
    ],
)
def test_the_learners_state_is_put_in_words(state, frozen, words):
    result = isac.Calibration(np.array([1, 0, 1], np.complex64), state=state, misfit_db=0.8)
    assert words in learner_line(pmt.to_python(status_message(result, frozen)))


def test_a_wrong_connection_is_named():
    earlier = isac.native.failure_count()  # it counts those of other tests too
    with running(*fed(views={"state": "locked"})):
        until(lambda: isac.native.failure_count() > earlier)
    [failure] = isac.native.take_failures()
    assert "views input takes a detector's views" in failure


def test_the_display_still_takes_streams_and_follows_live_changes():
    top, display = gr.top_block(), isac.display(PARAMS, pfa=1e-8, interval_s=0.02)
    ideal = blocks.vector_source_c(np.ones(8), True, 8)
    attach(top, [*one_target(top), ideal], display)
    with running(top, display) as widget:
        found_target(widget)
        assert brightest(widget.range_angle) == pytest.approx((ANGLE_DEG, RANGE_M), abs=1.3)
        assert np.ravel(widget.range_angle.truth.getData()).tolist() == [ANGLE_DEG, RANGE_M]
        assert "truth" in widget.legend.text()
        display.set_parameters(PARAMS.replace(range_m=(60, 100)))
        until(lambda: widget.detections.table.rowCount() == 0)
        assert widget.range_angle.getViewBox().viewRange()[1] == [60, 100]


def test_a_refused_setting_leaves_the_display_as_it_was():
    display = isac.display(PARAMS)
    with pytest.raises(isac.InputError):
        display.set_pfa(2)
    display.set_max_targets(2)  # would fail on that Pfa if it had been kept
    display.widget.deleteLater()


def test_the_first_releases_widget_still_draws_its_pictures():
    simulator = isac.Simulator(PARAMS, snr_db=35, targets=[(RANGE_M, ANGLE_DEG)])
    frame, kappa = simulator.frames(1), simulator.kappa
    power = isac.angle_range_map(frame, PARAMS, kappa)
    picture = Picture(power, isac.detect(frame, PARAMS, kappa=kappa), frame.truth, kappa, None, {})
    widget = LiveView("", lambda: picture, 1, False)
    widget.refresh()
    assert widget.pictures == widget.detections.table.rowCount() == 1
    assert brightest(widget.range_angle) == pytest.approx((ANGLE_DEG, RANGE_M), abs=1.3)
    widget.deleteLater()


def test_the_python_blocks_follow_a_new_sector_until_the_next_tag():
    reader, y = FrameReader(PARAMS), np.zeros((1, PARAMS.frame_length), np.complex64)

    def sector_after(*tagged):
        tags = [tag(0, "sector", pmt.init_f64vector(2, each)) for each in tagged]
        block = SimpleNamespace(
            nitems_read=lambda _: 0,
            get_tags_in_range=lambda *_: tags,
            get_tags_in_window=lambda *_: [],
        )
        return reader.read(block, y, y).sectors[-1].tolist()

    assert sector_after([10, 20]) == sector_after() == [10, 20]
    reader.params = PARAMS.replace(sector_deg=(0, 45))
    assert sector_after() == [0, 45]
    assert sector_after([5, 15]) == sector_after() == [5, 15]
