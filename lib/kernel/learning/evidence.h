// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/learning/slope_evidence.h"

namespace gr::isac::kernel {

//! Both kinds of evidence from one E-step.
struct evidence {
    shape_sums sums;
    slope_evidence slope;

    evidence(const parameters& params, std::optional<anchor> known);
    void add(const echoes& seen, const cvector& kappa, wave_fitter& fitter);
};

//! Writes κ̂, its quality and its state into \p result.
void describe(const shape& estimate,
              const slope_fix& fix,
              const parameters& params,
              calibration& result);

} // namespace gr::isac::kernel
