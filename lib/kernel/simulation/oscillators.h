// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"
#include <gnuradio/isac/kernel/radio_faults.h>

namespace gr::isac::kernel::simulation {

/*!
 * The transmitter's sample clock and carrier, as the receiver sees them.
 *
 * At the receiver's sample k the crystal is off by ε + w·sin(2πk/P). The transmitter's time is then
 * ahead by the integral, ε·k + w·(P/π)·sin²(πk/P) samples, and its carrier by f_c/f_s cycles for
 * each of them. Both are worked out from k, so no rounding builds up over a long capture.
 */
class oscillators
{
public:
    oscillators(const parameters& params, const radio_faults& faults, std::uint64_t seed);

    bool clock_is_off() const { return d_clock_offset != 0 || d_wander != 0; }
    bool carrier_is_off() const { return d_carrier_offset != 0 || d_wander != 0 || d_walk != 0; }

    //! By how many samples the transmitter is ahead at the receiver's \p sample.
    double clock_lead(index sample) const;

    //! The first sample of the receiver that is not before the transmitter's sample \p sent.
    index received_at(index sent) const;

    //! The carrier's phasors from sample \p first on. Each call must go on from the last.
    void carrier(index first, cvector& phasors);

private:
    double wander_lead(index sample) const;

    std::uint64_t d_seed;
    double d_clock_offset;
    double d_cycles_a_sample; // of the carrier itself
    double d_carrier_offset;  // cycles a sample
    double d_wander;
    double d_period;    // samples
    double d_walk;      // cycles r.m.s. a sample
    double d_phase = 0; // cycles that the phase noise has walked
};

} // namespace gr::isac::kernel::simulation
