// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/manifold.h"

namespace gr::isac::kernel {

enum class slope_source { none, anchor, sectors, directions, saved, small_phases };

//! As calibration::slope_source has it.
inline const char* name_of(slope_source source)
{
    constexpr std::array names{
        "none", "anchor", "sectors", "directions", "saved", "small-phases"
    };
    return names.at(static_cast<std::size_t>(source));
}

//! The slope along one axis, and what fixed it.
struct axis_fix {
    double shift = 0;                //!< apparent less true f, in cycles
    std::optional<double> deviation; //!< of the shift, if known
    slope_source source = slope_source::none;
    bool awaited = false; //!< more echoes may fix it, and κ̂ is of little use until then
};

//! The slope that turns a kappa_estimate into κ̂.
struct slope_fix {
    std::array<axis_fix, 3> axes;
    //! On a closed array: the deviation of the azimuths seen, in radians, and the share of an echo
    //! that is lost because it lies off the real directions.
    std::optional<double> azimuth_deviation = std::nullopt;
    double off_sphere_loss = 0;

    slope_source source() const { return axes[0].source; }
    spatial shift() const { return { { axes[0].shift, axes[1].shift, axes[2].shift } }; }

    //! The share of the array gain that the deviations cost.
    double loss(const manifold& array) const
    {
        double sum = 0;
        for (int i = 0; i < array.dimensions(); ++i) {
            sum += array.loss(axes[i].deviation.value_or(0) * along(i));
        }
        return sum;
    }
};

} // namespace gr::isac::kernel
