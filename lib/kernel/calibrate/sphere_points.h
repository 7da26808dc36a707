// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/direction_map.h"
#include "kernel/calibrate/kappa_estimate.h"

namespace gr::isac::kernel {

//! A direction as fit_sphere() takes it: a point that should lie on the sphere, with its errors.
struct sphere_point {
    spatial u;           //!< in direction cosines
    double inset;        //!< by which the mean of spread directions lies inside the sphere
    double noise;        //!< the variance of an element
    double departure;    //!< the variance of an element
    double cluster_size; //!< how many points share that departure
    int kind;            //!< a kind_index()
    interval sector_deg;
};

//! A point for each arrival that noise cannot have made.
std::vector<sphere_point>
sphere_points(const direction_map& seen, const kappa_estimate& estimate, const manifold& array);

} // namespace gr::isac::kernel
