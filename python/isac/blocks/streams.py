# SPDX-License-Identifier: GPL-3.0-or-later
"""Between a block's ports and tags, and `Frames`."""

import numpy as np
import pmt
from gnuradio import gr

from ..frames import Frames
from ..native import TRUTH, Complex, InputError, Pair, Parameters, Real, Rows

SECTOR = pmt.intern("sector")
CARRIER = pmt.intern("rx_freq")
DIRECT_PATH = pmt.intern("direct_path")
_TRUTH = pmt.intern("truth")

Port = tuple[type, int]  # the NumPy type and the vector length


def frame_ports(params: Parameters) -> list[Port]:
    """The ports for Y and x."""
    return [(np.complex64, params.frame_length), (np.complex64, params.subcarriers)]


def kappa_port(params: Parameters) -> Port:
    return np.complex64, params.elements


class FrameReader:
    """Reads a block's first two inputs. A sector holds until a tag or `params` gives another."""

    def __init__(self, params: Parameters) -> None:
        self.params = params
        self._sector: Pair | None = None
        self._given_sector = params.sector_deg
        self._direct_path: Complex | None = None

    def read(self, block: gr.sync_block, y: Complex, x: Complex) -> Frames:
        shape = (-1, self.params.elements, self.params.subcarriers)
        for tag in block.get_tags_in_window(1, 0, len(x), DIRECT_PATH):
            self._direct_path = np.array(pmt.c32vector_elements(tag.value), np.complex64)
        sectors = self._sectors(block, len(y))
        return Frames(y.reshape(shape), x, sectors, direct_path=self._direct_path)

    def _sectors(self, block: gr.sync_block, count: int) -> Real:
        if (given := self.params.sector_deg) != self._given_sector:
            self._given_sector, self._sector = given, None
        first = block.nitems_read(0)
        starts, values = [0], [self._sector or given]
        for tag in block.get_tags_in_range(0, first, first + count, SECTOR):
            if (
                not pmt.is_f64vector(value := tag.value)
                or len(angles := pmt.f64vector_elements(value)) != 2
            ):
                raise InputError("a sector tag must be an f64vector of two angles in degrees")
            starts.append(tag.offset - first)
            values.append(angles)
            self._sector = angles
        if len(values) == 1:
            return np.array(values, float)
        return np.repeat(np.array(values, float), np.diff([*starts, count]), axis=0)


def read_truth(block: gr.sync_block, first: int, end: int) -> Rows | None:
    """The ground truth on the block's first input, or None if those frames carry none."""
    tags = block.get_tags_in_range(0, first, end, _TRUTH)
    rows = [
        (tag.offset, angle, distance, complex(real, imag), doppler)
        for tag in tags
        for distance, angle, real, imag, doppler in np.reshape(
            pmt.f64vector_elements(tag.value), (-1, 5)
        )
    ]
    return np.array(rows, TRUTH) if tags else None
