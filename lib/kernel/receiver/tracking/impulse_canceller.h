// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {

/*!
 * Finds the few samples of a symbol that are far from what the static channel gives.
 *
 * A converter that clips or wraps, a glitch and the edge of a packet all spoil only some samples,
 * but those spread over every subcarrier. With them set to what was expected, the echoes lose only
 * their share of the symbol.
 */
class impulse_canceller
{
public:
    explicit impulse_canceller(index subcarriers)
        : d_back(subcarriers, +1), d_forward(subcarriers, -1)
    {
    }

    //! Adds what stands out in \p residual [N, S] to the impulses. False if nothing does, or too
    //! much to be an impulse.
    bool find(const rows& residual);

    //! [N, S]: their subcarriers; empty if there are none.
    const rows& impulses() const { return d_impulses; }
    void clear() { d_impulses.clear(); }

private:
    fourier d_back;
    fourier d_forward;
    rows d_impulses;
};

} // namespace gr::isac::kernel
