// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/quality.h"

#include "kernel/dsp/simd.h"

namespace gr::isac::kernel {
namespace {

// A smaller loss is 2 % of the array gain, and no longer matters to detection.
constexpr double converged_loss_db = 0.1;
// Half as much again as most_real_misfit, the worst of the real arrays.
constexpr double worst_fitting_db = 0.75;
// Amplitude and direction explain most of any snapshot of three elements: random phases were
// measured to lose only 0.5 to 0.9 dB, and a coupling of −10 dB up to 0.3 dB.
constexpr double worst_fitting_three_db = 0.4;
// A state is left only this factor beyond its limit, so that it does not flicker.
constexpr double hysteresis = 1.5;

} // namespace

void describe(const kappa_estimate& estimate,
              const slope_fix& fix,
              const manifold& array,
              calibration& result)
{
    result.kappa = array.steered(without_dead_channels(estimate), array.reduced(fix.shift()));
    result.slope_source = name_of(fix.source());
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
    result.elevation_open = array.is_vertical(last) && fix.axes[last].source == slope_source::none;

    const double by_slope = array.is_line() ? square(2 * pi * fix.axes[0].deviation.value_or(0)) *
                                                  simd::spread(result.kappa)
                                            : fix.loss(array);
    result.loss_db = decibels(1 + estimate.loss() + by_slope);
    result.misfit_db = decibels(1 / ((1 - estimate.misfit) * (1 - fix.off_sphere_loss)));
}

const char* name_of(learner_state state)
{
    constexpr std::array names{ "learning", "converged", "misfit", "changed" };
    return names.at(static_cast<std::size_t>(state));
}

learner_state next_state(learner_state state, const calibration& result, bool awaited)
{
    const double loss_db = result.loss_db.value_or(converged_loss_db);
    const double limit_db = count(result.kappa) > 3 ? worst_fitting_db : worst_fitting_three_db;
    const double fitting_db = limit_db / (state == learner_state::misfit ? hysteresis : 1);
    if (!result.channel_order.empty() || result.misfit_db.value_or(0) > fitting_db) {
        return learner_state::misfit;
    }
    if (loss_db < converged_loss_db && !awaited) {
        return learner_state::converged;
    }
    const bool left = state == learner_state::misfit || (state == learner_state::converged &&
                                                         loss_db > hysteresis * converged_loss_db);
    return left ? learner_state::learning : state;
}

} // namespace gr::isac::kernel
