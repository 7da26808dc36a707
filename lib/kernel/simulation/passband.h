// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"
#include <gnuradio/isac/kernel/radio_faults.h>

namespace gr::isac::kernel::simulation {

/*!
 * A centred filter for each channel. With f in cycles a sample, and droop D and ripple R in nepers,
 *
 *     ln H(f) = −D·(1 + a)·sin²(πf) + R·(1 + b)·cos(2π·(3f + φ + c)) + j·π·D·d·sin(2πf).
 *
 * φ is drawn once. Each channel draws a, b, c and d within ±mismatch. The last term is the group
 * delay that goes with a shifted corner: about 0.03 rad for 3 % at 3 dB.
 */
class passband
{
public:
    passband(index channels, const radio_faults& faults, std::uint64_t seed);

    //! The samples that it needs on either side. None if the passband is flat.
    index reach() const { return count(d_taps[0]) / 2; }

    void filter(index channel, const cfloat* in, index length, cfloat* out) const;

private:
    std::vector<cvector> d_taps;
};

} // namespace gr::isac::kernel::simulation
