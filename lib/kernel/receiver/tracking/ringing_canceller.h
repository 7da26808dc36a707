// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {

/*!
 * Takes out what the neighbouring symbols' leakage rings into the window.
 *
 * The step between two symbols sets a steep filter ringing at its edge, near half the sample
 * rate, for longer than any prefix. That dies away from each end of the window, so it is close
 * to a sum of (−ρ)ⁱ from the first sample on and from the last one back, for a few ρ. Their
 * amplitudes depend on the data and on the sampling phase, so they are fitted anew for each
 * symbol and channel. Each costs the echoes one subcarrier's worth, and only those that hold
 * more than noise are used.
 */
class ringing_canceller
{
public:
    //! Chooses the terms from residuals [N, S] of some symbols, with these weights on the power.
    void refit(const std::vector<rows>& symbols, const cvector& weights);

    void remove_from(rows& y) const { d_basis.remove_from(y); }

    const basis& terms() const { return d_basis; }

private:
    basis d_basis;
};

} // namespace gr::isac::kernel
