# SPDX-License-Identifier: GPL-3.0-or-later
"""What one would use for range and Doppler without gr-isac."""

import ctypes
import ctypes.util
import importlib
import importlib.util
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft
from gnuradio import blocks, fft, gr

from ..frames import Frames
from ..native import Complex, Parameters
from .timing import Job

_SAMPLE = gr.sizeof_gr_complex
_LENGTH_TAG = "packet_len"
_BUFFERED_SAMPLES = 1 << 21  # over all channels; with small buffers, the scheduler would be timed
_TRANSFORMED_AT_ONCE = 128  # symbols: the output stays in the cache, and a call costs under 3 %
_BEAMS_PER_CELL = 4  # as on the detector's default grid
_DOPPLER_BINS_PER_CELL = 2  # as in the detector's range-Doppler cells


def scipy_search(frames: Frames, params: Parameters, integrate: int) -> list[tuple[int, ...]]:
    """The Doppler bin, beam and range cell of each run's highest peak, all in complex64."""
    near, far = (round(each / params.range_resolution_m) for each in params.range_m)
    elements = np.arange(params.elements)
    directions = np.arange(_BEAMS_PER_CELL * params.elements) / (_BEAMS_PER_CELL * params.elements)
    beams = np.exp(2j * np.pi * np.outer(directions, elements)).astype(np.complex64)
    found = []
    for first in range(0, len(frames) - integrate + 1, integrate):
        y, x = frames.y[first : first + integrate], frames.x[first : first + integrate]
        profiles = scipy.fft.ifft(y * x[:, None].conj(), overwrite_x=True)[..., near:far]
        movers = profiles - profiles.mean(axis=0)
        cells = scipy.fft.fft(movers, _DOPPLER_BINS_PER_CELL * integrate, axis=0)
        heights = np.abs(beams @ cells)
        found.append(tuple(map(int, np.unravel_index(heights.argmax(), heights.shape))))
    return found


def fftw_transforms(params: Parameters, channels: Sequence[Complex]) -> Job:
    """FFTW on each symbol's body, in samples that are in memory, with a plan that it has timed."""
    fftw = ctypes.CDLL(ctypes.util.find_library("fftw3f"))
    fftw.fftwf_plan_many_dft.restype = ctypes.c_void_p
    size, length = params.subcarriers, params.symbol_length
    trial, out = (np.zeros(_TRANSFORMED_AT_ONCE * length, np.complex64) for _ in range(2))
    source, target = (ctypes.c_void_p(each.ctypes.data) for each in (trial, out))
    forward, measure = -1, 0
    shape = (1, ctypes.byref(ctypes.c_int(size)), _TRANSFORMED_AT_ONCE)
    made = fftw.fftwf_plan_many_dft(
        *shape, source, None, 1, length, target, None, 1, size, forward, measure
    )
    plan = ctypes.c_void_p(made)
    bodies = [
        ctypes.c_void_p(samples[first:].ctypes.data)
        for samples in channels
        for first in range(length - size, len(samples) - len(trial), len(trial))
    ]

    def transform() -> object:
        for body in bodies:
            fftw.fftwf_execute_dft(plan, body, target)
        return out, channels  # which keeps them alive

    return transform


def file_sources(params: Parameters, paths: Sequence[Path]) -> list[Any]:
    """One for each channel, with large buffers."""
    sources = [blocks.file_source(_SAMPLE, str(path)) for path in paths]
    for source in sources:
        source.set_min_output_buffer(0, _BUFFERED_SAMPLES // params.elements)
    return sources


def _chain(top: Any, source: Any, *stages: tuple[Any, int]) -> Any:
    """Connects blocks in a row, each with room for so many items. Returns the last."""
    for block, items in stages:
        block.set_min_output_buffer(items)
        top.connect(source, block)
        source = block
    return source


def stock_front_end(params: Parameters, paths: Sequence[Path]) -> Job:
    """Stock blocks that only drop each symbol's prefix and take its FFT."""
    top, size, symbols = gr.top_block(), params.subcarriers, params.buffer_frames
    prefix = params.symbol_length - size
    for source in file_sources(params, paths):
        last = _chain(
            top,
            source,
            (blocks.keep_m_in_n(_SAMPLE, size, params.symbol_length, prefix), symbols * size),
            (blocks.stream_to_vector(_SAMPLE, size), symbols),
            (fft.fft_vcc(size, True, [], True), symbols),
        )
        top.connect(last, blocks.null_sink(_SAMPLE * size))
    return partial(top.run)


def has_gr_radar() -> bool:
    return importlib.util.find_spec("gnuradio.radar") is not None


def gr_radar_maps(params: Parameters, paths: Sequence[Path], integrate: int) -> Job:
    """gr-radar's OFDM chain, as far as each channel's range-Doppler map."""
    radar = importlib.import_module("gnuradio.radar")
    top, size = gr.top_block(), params.subcarriers
    packet, room = integrate * params.symbol_length, 4 * max(integrate, size)
    sent = _chain(
        top,
        blocks.null_source(_SAMPLE * size),
        (blocks.add_const_vcc([1 + 0j] * size), room),
        (blocks.stream_to_tagged_stream(_SAMPLE, size, integrate, _LENGTH_TAG), room),
    )
    for source in file_sources(params, paths):
        divide = radar.ofdm_divide_vcvc(size, size, [], 0, _LENGTH_TAG)
        last = _chain(
            top,
            source,
            (blocks.stream_to_tagged_stream(_SAMPLE, 1, packet, _LENGTH_TAG), 4 * packet),
            (radar.ofdm_cyclic_prefix_remover_cvc(size, params.symbol_length - size), room),
            (fft.fft_vcc(size, True, [], True), room),
            (divide, room),
            (fft.fft_vcc(size, False, []), room),
            (radar.transpose_matrix_vcvc(size, integrate), room),
            (fft.fft_vcc(integrate, True, []), room),
            (radar.transpose_matrix_vcvc(integrate, size), room),
        )
        top.connect(sent, (divide, 1))
        top.connect(last, blocks.null_sink(_SAMPLE * size))
    return partial(top.run)
