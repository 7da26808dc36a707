# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio sends."""

import numpy as np
from numpy.typing import ArrayLike

from ..native import Complex, InputError, Parameters
from ..simulation import make_waveform

RMS = 0.2  # of full scale, which leaves 14 dB for the peaks of OFDM
_SYMBOLS = 16  # for each transmitter, so that all have as many turns
_GUARD = 0.09  # of the band at each edge, where a radio's filters fall off


def unused_subcarriers(subcarriers: int) -> list[int]:
    """The guard bands, and the subcarrier at which the oscillator leaks."""
    guard = round(_GUARD * subcarriers)
    return [*range(guard + 1), subcarriers // 2, *range(subcarriers - guard, subcarriers)]


def sounding_loop(params: Parameters, sharing: str = "together") -> Complex:
    """Makes a loop that is ready to send: random QPSK with guard bands and an empty centre.

    Args:
        params: The waveform, of which S, the cyclic prefix and the transmitters are used.
        sharing: How several transmitters share the air, as for `make_waveform`.

    Returns:
        Complex64 `[16·M·symbol_length]`, at 0.2 of full scale. It is the same each time. Several
        transmitters have a row each, and each is at that level while it sends.
    """
    unused = unused_subcarriers(params.subcarriers)
    loop = make_waveform(params, _SYMBOLS * params.transmitters, unused=unused, sharing=sharing)
    scaled: Complex = loop * np.float32(RMS / np.sqrt(np.mean(abs(loop[loop != 0]) ** 2)))
    return scaled


def checked_loop(waveform: ArrayLike, transmitters: int) -> Complex:
    """A converter clips or wraps what lies past full scale, which splatters outside the band."""
    loop = np.ascontiguousarray(waveform, np.complex64)
    rows = np.atleast_2d(loop)
    if rows.shape[:-1] != (transmitters,) or not (rows.any(1).all() and np.isfinite(rows).all()):
        raise InputError(
            "the waveform to send must be one row of finite samples, not all zero"
            + f", for each of the {transmitters} transmitters" * (transmitters > 1)
        )
    if (peak := abs(loop.view(np.float32)).max()) > 1:
        raise InputError(
            f"the waveform to send reaches {peak:.3g} times full scale: scale it to within ±1"
        )
    return rows if transmitters > 1 else rows.ravel()
