// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/slope_fix.h"
#include "kernel/calibrate/wave_fitter.h"

namespace gr::isac::kernel {

//! The slope that leaves \p kappa's phases smallest. It is a fix if they are too small for chance.
slope_fix small_phase_slope(const cvector& kappa, wave_fitter& fitter);

} // namespace gr::isac::kernel
