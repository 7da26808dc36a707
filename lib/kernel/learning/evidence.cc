// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/evidence.h"
#include "kernel/dsp/simd.h"

namespace gr::isac::kernel {

evidence::evidence(const parameters& params, std::optional<anchor> known)
    : sums(params.elements), slope(params, known)
{
}

void evidence::add(const echoes& seen, const cvector& kappa, wave_fitter& fitter)
{
    for (const echo& each : seen) {
        const wave fitted = fitter.fit(each.snapshot, kappa);
        slope.add(each, fitted);
        if (!each.anchor) {
            sums.add(each, fitted);
        }
    }
}

void describe(const shape& estimate,
              const slope_fix& fix,
              const parameters& params,
              calibration& result)
{
    result.kappa = tilted(without_dead_channels(estimate), wrapped(fix.shift));
    result.carrier_hz = params.carrier_hz;
    result.slope_source = fix.source;
    result.angle_uncertainty_deg.reset();
    double loss = estimate.loss();
    if (fix.deviation) {
        result.angle_uncertainty_deg = params.angle_deg(*fix.deviation);
        loss += square(2 * pi * *fix.deviation) * simd::spread(result.kappa);
    }
    result.loss_db = decibels(1 + loss);
    constexpr double converged_loss_db = 0.1;
    // Once converged, it takes a clear step back to be learning again.
    if (*result.loss_db < converged_loss_db && !fix.awaited) {
        result.state = "converged";
    } else if (result.state == "converged" && *result.loss_db > 2 * converged_loss_db) {
        result.state = "learning";
    }
}

} // namespace gr::isac::kernel
