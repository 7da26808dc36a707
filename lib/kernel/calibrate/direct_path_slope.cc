// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/direct_path_slope.h"

namespace gr::isac::kernel {
namespace {

// The ground and the walls near the baseline reflect paths that are hardly longer than the direct
// one. What they add to it shows as misfit, but for the part that is a slope, and few elements
// leave little else. So this share of the power is always taken to be theirs. It is an assumption:
// −15 dB is one wall that reflects a third of the amplitude, seen at half the antennas' gain.
constexpr double reflected_share = 0.03;
// A saved slope that is this many deviations away is from before a change of the array.
constexpr double contradicting_deviations = 4;

} // namespace

std::optional<slope_fix> direct_path_slope(const cvector& response,
                                           const vector3& transmitter_m,
                                           const kappa_estimate& estimate,
                                           const std::optional<slope_fix>& saved,
                                           wave_fitter& fitter)
{
    const auto [x, y, z] = transmitter_m;
    if (energy(response) == 0 || std::hypot(x, y, z) == 0) {
        return std::nullopt;
    }
    const manifold& array = fitter.array();
    const cvector seen = normalised_kappa(response, static_cast<int>(array.elements()));
    const wave fitted = fitter.between(seen, estimate.kappa);
    const double misfit = std::max(fitted.misfit / real(array.elements()), estimate.misfit);
    const double variance =
        reflected_share +
        departure_for(std::min(misfit, most_misfit_share), array.elements(), array.dof());
    const spatial shift =
        fitted.frequency -
        array.frequency(degrees(std::atan2(y, x)), degrees(std::atan2(z, std::hypot(x, y))));

    slope_fix fix;
    bool saved_serves = saved.has_value();
    for (int i = 0; i < array.dimensions(); ++i) {
        const double deviation = std::sqrt(array.slope_variance(variance, along(i)));
        fix.axes[i] = { wrapped(shift[i]), deviation, slope_source::anchor };
        const axis_fix earlier = saved ? saved->axes[i] : axis_fix{};
        saved_serves =
            saved_serves && earlier.source != slope_source::none &&
            earlier.deviation.value_or(0) < deviation &&
            std::abs(wrapped(earlier.shift - shift[i])) < contradicting_deviations * deviation;
    }
    return saved_serves ? std::nullopt : std::optional(fix);
}

} // namespace gr::isac::kernel
