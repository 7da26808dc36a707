// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/learning/order_finder.h"
#include "kernel/learning/shape_sums.h"
#include "kernel/learning/slope_evidence.h"

namespace gr::isac::kernel {

//! Both kinds of evidence from one E-step.
struct evidence {
    shape_sums sums;
    slope_evidence slope;

    //! These are as for slope_evidence.
    evidence(const manifold& array, std::optional<anchor> known, bool mapped);

    //! Shows the echoes to \p orders too.
    void add(const echoes& seen, const cvector& kappa, wave_fitter& fitter, order_finder& orders);
};

//! Writes κ̂ and its quality into \p result.
void describe(const shape& estimate,
              const slope_fix& fix,
              const manifold& array,
              calibration& result);

//! Sets the state of \p result from its loss, its misfit and its channel order.
void judge(calibration& result, bool slope_awaited);

} // namespace gr::isac::kernel
