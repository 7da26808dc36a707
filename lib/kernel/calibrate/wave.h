// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/manifold.h"
#include "kernel/calibrate/model.h"

#include <algorithm>

namespace gr::isac::kernel {

//! The plane wave γ·(κ ⊙ a(f)) that is closest to a snapshot.
struct wave {
    spatial frequency; //!< f, as manifold defines it
    cdouble gamma;     //!< at the middle of the array
    double misfit;     //!< the energy that it leaves, whitened
    double deviation;  //!< the standard deviation of f along axis 0, for unit noise or the misfit

    //! The variance in each element that would give that deviation.
    double element_variance(const manifold& array) const
    {
        return square(deviation) / array.slope_variance(1, along(0));
    }
};

//! Unit noise, or the greater disturbance that a \p misfit in \p dof degrees of freedom shows.
inline double shown_disturbance(double misfit, double dof)
{
    // Half of ν lets a misfit raise the stated deviation sooner than it lowers the echo's weight.
    constexpr double prior = noise_prior / 2;
    return std::max(1.0, (misfit + prior) / (dof + prior));
}

} // namespace gr::isac::kernel
