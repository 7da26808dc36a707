// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/standard_errors.h"

#include "kernel/array/peak_shape.h"

namespace gr::isac::kernel {

echo_errors standard_errors(const point_echo& echo, const residual& rest, double misfit)
{
    const run_weights& weights = rest.weights();
    const double inverse_snr = rest.noise() / echo.strength();
    const auto error = [&](double noise_spread, const auto& signal_weights) {
        const auto weight = [&](index i) { return signal_weights[i]; };
        return peak_error(inverse_snr,
                          noise_spread,
                          weights.tapered() ? axis_variance(count(signal_weights), weight)
                                            : noise_spread);
    };
    return { inverse_snr + misfit / real(rest.elements() - 1),
             error(weights.bandwidth(), weights.spectrum()),
             error(weights.duration(), weights.frame_gains()) };
}

} // namespace gr::isac::kernel
