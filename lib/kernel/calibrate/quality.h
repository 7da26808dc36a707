// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/kappa_estimate.h"
#include "kernel/calibrate/slope_fix.h"
#include <gnuradio/isac/kernel/calibration.h>

namespace gr::isac::kernel {

//! Writes κ̂, which is \p estimate under the slope \p fix, and its quality into \p result.
void describe(const kappa_estimate& estimate,
              const slope_fix& fix,
              const manifold& array,
              calibration& result);

//! Sets the state of \p result from its loss, its misfit and its channel order. It is not
//! "converged" while \p slope_awaited.
void update_state(calibration& result, bool slope_awaited);

} // namespace gr::isac::kernel
