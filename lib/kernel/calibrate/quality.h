// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/kappa_estimate.h"
#include "kernel/calibrate/slope_fix.h"
#include <gnuradio/isac/kernel/calibration.h>

namespace gr::isac::kernel {

enum class learner_state { learning, converged, misfit, changed };

//! As calibration::state has it.
const char* name_of(learner_state state);

//! Writes κ̂, which is \p estimate under the slope \p fix, and its quality into \p result.
void describe(const kappa_estimate& estimate,
              const slope_fix& fix,
              const manifold& array,
              calibration& result);

//! The state that follows \p state, by the loss, the misfit and the channel order of \p result. It
//! is not `converged` while more evidence is \p awaited.
learner_state next_state(learner_state state, const calibration& result, bool awaited);

} // namespace gr::isac::kernel
