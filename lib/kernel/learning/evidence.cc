// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/evidence.h"
#include "kernel/dsp/simd.h"

namespace gr::isac::kernel {
namespace {

constexpr double converged_loss_db = 0.1;
// Half as much again as the worst of the real arrays.
constexpr double worst_fitting_db = 0.75;

} // namespace

evidence::evidence(const parameters& params, std::optional<anchor> known) : slope(params, known) {}

void evidence::add(const echoes& seen,
                   const cvector& kappa,
                   wave_fitter& fitter,
                   order_finder& orders)
{
    for (const echo& each : seen) {
        const wave fitted = fitter.fit(each, kappa);
        slope.add(each, fitted);
        sums.add(each, fitted);
        orders.add(each, fitted);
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
    result.misfit_db = decibels(1 / (1 - estimate.misfit));
    judge(result, fix.awaited);
}

// It takes a clear step back to leave a state, so that it does not flicker at its limit.
void judge(calibration& result, bool slope_awaited)
{
    constexpr double step_back = 1.5;
    const double loss_db = result.loss_db.value_or(converged_loss_db);
    const double fitting_db = worst_fitting_db / (result.state == "misfit" ? step_back : 1);
    if (!result.channel_order.empty() || result.misfit_db.value_or(0) > fitting_db) {
        result.state = "misfit";
    } else if (loss_db < converged_loss_db && !slope_awaited) {
        result.state = "converged";
    } else if (result.state == "misfit" ||
               (result.state == "converged" && loss_db > step_back * converged_loss_db)) {
        result.state = "learning";
    }
}

} // namespace gr::isac::kernel
