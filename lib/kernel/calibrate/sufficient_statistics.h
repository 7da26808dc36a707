// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/order_finder.h"
#include "kernel/calibrate/slope_estimator.h"
#include "kernel/calibrate/source_sums.h"

namespace gr::isac::kernel {

//! All that the learner keeps of echoes after their E-step: sums for κ, and for its slope.
struct sufficient_statistics {
    source_sums sums;
    slope_estimator slope;

    //! These are as for slope_estimator.
    sufficient_statistics(const manifold& array, std::optional<anchor> known, bool mapped);

    //! Runs the E-step on \p seen with \p kappa, and adds the results here and to \p orders.
    void add(const echoes& seen, const cvector& kappa, wave_fitter& fitter, order_finder& orders);
};

} // namespace gr::isac::kernel
