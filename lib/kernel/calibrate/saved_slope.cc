// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/saved_slope.h"

namespace gr::isac::kernel {

slope_fix as_saved(slope_fix fix)
{
    for (axis_fix& each : fix.axes) {
        each.source = each.source == slope_source::none ? slope_source::none : slope_source::saved;
    }
    return fix;
}

slope_fix stated_fix(const calibration& given, const manifold& array)
{
    slope_fix fix;
    for (int i = 0; i < array.dimensions(); ++i) {
        const bool vertical = array.is_vertical(i);
        const bool open =
            given.slope_source == name_of(slope_source::none) || (vertical && given.elevation_open);
        fix.axes[i].source = open ? slope_source::none : slope_source::saved;
        if (const auto deg =
                vertical ? given.elevation_uncertainty_deg : given.angle_uncertainty_deg) {
            fix.axes[i].deviation = array.scale(i) * std::sin(radians(*deg));
        }
    }
    return fix;
}

// Drift moves the slope as much as any other part of κ, and only the other parts show it.
slope_fix saved_slope::fix_for(const kappa_estimate& later, wave_fitter& fitter) const
{
    const manifold& array = fitter.array();
    const wave between = fitter.between(estimate.kappa, later.kappa);
    // Drift is in the phases alone, less their mean and their slope.
    const double moved =
        2 * between.misfit / real(std::max<index>(array.elements() - 1 - array.dimensions(), 1));
    slope_fix carried = fix;
    for (int i = 0; i < array.dimensions(); ++i) {
        carried.axes[i].shift = between.frequency[i];
        if (auto& deviation = carried.axes[i].deviation) {
            deviation = std::sqrt(square(*deviation) + array.slope_variance(moved, along(i)));
        }
    }
    if (auto& deviation = carried.azimuth_deviation) {
        deviation = std::sqrt(square(*deviation) +
                              array.slope_variance(moved, along(0)) / square(array.scale(0)));
    }
    return carried;
}

} // namespace gr::isac::kernel
