// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/simd.h"
#include "kernel/search/range_profile.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::kernel {

//! The weights conj(x) for one frame, and what follows from them.
struct matched_filter {
    cvector weights;
    double gain = 0;      //!< ‖x‖²
    double bandwidth = 0; //!< the variance of s under the weights |x|²
    index used = 0;       //!< subcarriers that are not zero

    //! Projects \p input into \p profile. False if it is not finite, or holds nothing.
    bool apply(const frame& input, index subcarriers, range_profile& profile)
    {
        weights.resize(subcarriers);
        simd::conjugate(input.x, subcarriers, weights.data());
        const simd::moments sent = simd::moments_of(input.x, subcarriers);
        gain = sent.total;
        used = sent.nonzero;
        bandwidth = sent.spread();
        profile.set_weights(weights.data());
        if (input.shared != nullptr) {
            profile.project(input.y, *input.shared);
        } else {
            profile.project(input.y);
        }
        const auto& rows = profile.energies();
        const double total = std::accumulate(rows.begin(), rows.end(), 0.0);
        // The map reaches this ceiling at most, and is held in single precision.
        const double ceiling = total * gain * real(count(rows));
        return used >= 2 && ceiling > 1e-30 && ceiling < 1e37;
    }
};

} // namespace gr::isac::kernel
