// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/evidence.h"
#include "kernel/dsp/simd.h"

namespace gr::isac::kernel {
namespace {

constexpr double converged_loss_db = 0.1;
// Half as much again as the worst of the real arrays.
constexpr double worst_fitting_db = 0.75;

} // namespace

evidence::evidence(const manifold& array, std::optional<anchor> known, bool mapped)
    : slope(array, known, mapped)
{
}

void evidence::add(const echoes& seen,
                   const cvector& kappa,
                   wave_fitter& fitter,
                   order_finder& orders)
{
    for (const echo& each : seen) {
        const wave fitted = fitter.fit(each, kappa);
        slope.add(each, fitted, fitter.array());
        sums.add(each, fitted, fitter.array());
        orders.add(each, fitted);
    }
}

void describe(const shape& estimate,
              const slope_fix& fix,
              const manifold& array,
              calibration& result)
{
    result.kappa = array.tilted(without_dead_channels(estimate), array.reduced(fix.shift()));
    result.slope_source = fix.source();
    const auto in_degrees = [&](int axis) -> std::optional<double> {
        if (const auto deviation = fix.axes[axis].deviation) {
            return degrees(std::asin(std::min(1.0, *deviation / array.scale(axis))));
        }
        return std::nullopt;
    };
    result.angle_uncertainty_deg =
        fix.azimuth_deviation ? degrees(*fix.azimuth_deviation) : in_degrees(0);
    const int last = array.dimensions() - 1;
    result.elevation_uncertainty_deg = array.is_vertical(last) ? in_degrees(last) : std::nullopt;
    result.elevation_open = array.is_vertical(last) && fix.axes[last].source == "none";

    const double by_slope = array.is_line() ? square(2 * pi * fix.axes[0].deviation.value_or(0)) *
                                                  simd::spread(result.kappa)
                                            : fix.loss(array);
    result.loss_db = decibels(1 + estimate.loss() + by_slope);
    result.misfit_db = decibels(1 / ((1 - estimate.misfit) * (1 - fix.stray)));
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
