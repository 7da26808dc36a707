// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/simd/pairs.h"
#include "kernel/dsp/slab.h"

namespace gr::isac::kernel {

/*!
 * The channel of each pair of a transmitter and a receiver, from some symbols.
 *
 * On each subcarrier it solves Y = X·H by least squares, where a row of X is what the M
 * transmitters sent in one symbol. That serves streams that are sent at once, in turns or on
 * subcarriers of their own. A pair's estimate has the noise of one symbol over its precision.
 */
class pair_fit
{
public:
    pair_fit(index transmitters, index channels, index subcarriers);

    //! Takes \p y [N, S] and \p x [M, S], at a \p time from the middle of the symbols.
    void add(const cfloat* y, const cfloat* x, double time);

    //! Sets all that follows, and starts anew.
    void solve();

    //! [M·N, S]: H, with transmitter m and channel n in row m·N + n.
    slab& channels() { return d_channels; }

    //! [M·N, S]: the same fit to each symbol's residual times its time. It is 0 for what is still.
    slab& slopes() { return d_slopes; }

    //! [M, S]: 0 where a transmitter sent nothing, or nothing that tells it from the others.
    slab& precisions() { return d_precisions; }

    //! [M]: the mean time of each transmitter's energy.
    const reals& times() const { return d_times; }

private:
    simd::normal_equations equations();

    index d_transmitters;
    index d_receivers;
    index d_subcarriers;
    slab d_sums;
    slab d_channels;
    slab d_slopes;
    slab d_precisions;
    reals d_times;
};

} // namespace gr::isac::kernel
