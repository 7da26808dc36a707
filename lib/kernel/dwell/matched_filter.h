// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/simd.h"
#include "kernel/dwell/range_profile.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::kernel {

//! Whether Y and x of these energies give a map that single precision can hold. NaN does not.
inline bool fits_a_map(double received, double sent, index elements)
{
    // A float spans 1e-38 to 3e38. The room below is for noise, which lies far under the ceiling.
    constexpr interval holdable{ 1e-30, 1e37 };
    const double ceiling = received * sent * real(elements); // by Cauchy and Schwarz
    return ceiling > holdable[0] && ceiling < holdable[1];
}

//! The weights conj(x) for one frame, and what follows from them.
struct matched_filter {
    cvector weights;
    double gain = 0;      //!< ‖x‖²
    double bandwidth = 0; //!< the variance of s under the weights |x|²
    index used = 0;       //!< subcarriers that are not zero

    //! Projects \p input into \p profile. False if it is not finite, or holds nothing.
    bool apply(const frame& input,
               index subcarriers,
               range_profile& profile,
               const cfloat* upcoming = nullptr)
    {
        weights.resize(subcarriers);
        simd::conjugate(input.x, subcarriers, weights.data());
        const simd::moments sent = profile.set_weights(weights.data());
        gain = sent.total;
        used = sent.nonzero;
        bandwidth = sent.spread();
        if (input.shared != nullptr) {
            profile.project(input.y, *input.shared);
        } else {
            profile.project(input.y, upcoming);
        }
        const auto& rows = profile.energies();
        const double total = std::accumulate(rows.begin(), rows.end(), 0.0);
        return used >= 2 && fits_a_map(total, gain, count(rows));
    }
};

} // namespace gr::isac::kernel
