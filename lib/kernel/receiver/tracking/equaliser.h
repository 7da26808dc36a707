// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {

/*!
 * Makes the channels' passbands one, and the noise white.
 *
 * An echo reaches channel n as Fₙ ⊙ b ⊙ x, in noise of power 1/w. Dividing by Fₙ would colour
 * that noise. So Yₙ is multiplied by m/Fₙ, and x by m, where
 *
 *     m² = w / mean over the channels of 1/|Fₙ|².
 *
 * The echo is then b ⊙ (m ⊙ x) in every channel, and the noise, summed over the channels, is
 * the same on every subcarrier. Correlating with m ⊙ x is the matched filter.
 *
 * The fits of tones and ringing take a share of every mover on some subcarriers. That is a gain
 * like any other, so x gets it too, and so do the still echoes, which those fits do not see.
 */
struct equaliser {
    rows received; //!< [N, S]: m/Fₙ
    cvector sent;  //!< [S]: m, times kept
    cvector kept;  //!< [S]: the share that the fits leave

    equaliser() = default;

    //! \p delay_samples is the delay that the direct path is to have.
    equaliser(const rows& passbands, const reals& weights, cvector left, double delay_samples)
        : received(passbands.size()), sent(weights.size()), kept(std::move(left))
    {
        constexpr float stopband = 1e-6F; // of the power: below it, a subcarrier is of no use
        cvector ramp;
        delay_ramp(delay_samples, count(weights), ramp);
        reals enlarged(weights.size());
        for (index n = 0; n < count(passbands); ++n) {
            for (index s = 0; s < count(weights); ++s) {
                const float inverse = 1 / std::max(std::norm(passbands[n][s]), stopband);
                received[n].push_back(std::conj(passbands[n][s]) * inverse * ramp[s]);
                enlarged[s] += inverse / real(count(passbands));
            }
        }
        for (index s = 0; s < count(weights); ++s) {
            const bool passes = enlarged[s] * real(count(passbands)) * stopband < 1;
            sent[s] = passes ? static_cast<float>(std::sqrt(weights[s] / enlarged[s])) : 0;
        }
        for (cvector& each : received) {
            weigh(each, sent, each);
        }
        weigh(sent, kept, sent);
    }
};

} // namespace gr::isac::kernel
