// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/kappa_estimate.h"
#include "kernel/calibrate/slope_fix.h"

#include <map>

namespace gr::isac::kernel {

//! The array's mean response from each of the angles that the user gave. It needs no κ̂.
class known_angles
{
public:
    void add(const echo& seen, double angle_deg);

    //! By angle in degrees, each in units of its noise.
    std::map<double, cvector> responses() const;

    //! The slope that puts those echoes at their angles, if there are any.
    std::optional<slope_fix> resolve(const kappa_estimate& estimate, wave_fitter& fitter) const;

private:
    struct response {
        std::vector<cdouble> sum;
        double noise = 0; //!< the variance of each element of that
    };

    std::map<double, response> d_responses;
};

} // namespace gr::isac::kernel
