// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/standard_errors.h"

#include "kernel/array/peak_shape.h"

namespace gr::isac::kernel {
namespace {

/*!
 * By how much clutter removal widens the error of a Doppler shift, at a given SNR.
 *
 * A change of the shift adds t·e to the echo e. What counts is the part of that which is like
 * neither e nor the clutter, which is constant. It is less within a cell or two of zero Doppler.
 */
double widening_by_removal(double doppler, const run_weights& weights)
{
    const index frames = weights.frames();
    const cdouble step = phasor(doppler);
    cdouble rotation = 1;
    std::array<double, 2> moments{}; // the means of t and t²
    std::array<cdouble, 2> means{};  // of e and t·e
    for (index m = 0; m < frames; ++m, rotation *= step) {
        const double share = weights.frame_gains()[m] / weights.total_gain();
        const double time = centred(m, frames);
        moments = { moments[0] + share * time, moments[1] + share * square(time) };
        means = { means[0] + share * rotation, means[1] + share * time * rotation };
    }
    const double kept = 1 - std::norm(means[0]);
    const double spread = moments[1] - square(moments[0]);
    const double left = spread - std::norm(means[1] - moments[0] * means[0]) / kept;
    return std::sqrt(spread * kept / std::max(left, precision_floor * spread));
}

} // namespace

echo_errors standard_errors(const target& found, const residual& rest, double misfit)
{
    const point_echo& echo = found.refined;
    const run_weights& weights = rest.weights();
    const double inverse_snr = std::max(rest.noise(), found.background) / echo.strength();
    const auto error = [&](double noise_spread, const auto& signal_weights) {
        const auto weight = [&](index i) { return signal_weights[i]; };
        return peak_error(inverse_snr,
                          noise_spread,
                          weights.tapered() ? axis_variance(count(signal_weights), weight)
                                            : noise_spread);
    };
    return { inverse_snr + misfit / real(rest.elements() - 1),
             error(weights.bandwidth(), weights.spectrum()),
             error(weights.duration(), weights.frame_gains()) *
                 (weights.removes_clutter() ? widening_by_removal(echo.doppler, weights) : 1) };
}

} // namespace gr::isac::kernel
