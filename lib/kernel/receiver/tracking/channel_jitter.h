// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {

/*!
 * Whether the channels' phases move against each other, as they do with an oscillator each.
 *
 * Noise and movers change the direct path's amplitude in a channel as much as its phase. An
 * oscillator changes only the phase. So it compares the two, in their steps from one sampled symbol
 * to the next.
 */
class channel_jitter
{
public:
    //! Takes each channel's gain in one symbol, less the phase that they share, and its weight.
    void learn(const std::vector<cdouble>& gains, const reals& weights)
    {
        if (!d_last.empty()) {
            double phase = 0;
            double amplitude = 0;
            for (index n = 0; n < count(gains); ++n) {
                const cdouble step = gains[n] - d_last[n];
                phase += weights[n] * square(step.imag());
                amplitude += weights[n] * square(step.real());
            }
            const double scale = sum(weights) > 0 ? 1 / (2 * sum(weights)) : 0;
            d_steps = std::min(d_steps + 1, memory);
            d_phase += (scale * phase - d_phase) / real(d_steps);
            d_amplitude += (scale * amplitude - d_amplitude) / real(d_steps);
        }
        d_last = gains;
    }

    bool is_seen() const { return 2 * d_steps >= memory && d_phase > clearly * d_amplitude; }

    //! The RMS of that jitter, in radians.
    double rms() const { return std::sqrt(d_phase); }

    void forget() { *this = {}; }

private:
    static constexpr index memory = 64; // steps, which give the ratio of the two to 30 %
    // Taking the phase out then lowers the direct path's cell by 5 dB or more.
    static constexpr double clearly = 6;

    std::vector<cdouble> d_last;
    double d_phase = 0;
    double d_amplitude = 0;
    index d_steps = 0;
};

} // namespace gr::isac::kernel
