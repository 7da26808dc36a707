// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/kappa_estimate.h"
#include "kernel/calibrate/slope_fix.h"
#include <gnuradio/isac/kernel/calibration.h>

namespace gr::isac::kernel {

//! An earlier κ̂ whose slope was fixed, and can be carried over to later estimates.
struct saved_slope {
    kappa_estimate estimate; //!< with its slope put right
    slope_fix fix;           //!< only its sources and deviations are used

    //! The fix that gives \p later the same slope, with deviations that allow for drift.
    slope_fix fix_for(const kappa_estimate& later, wave_fitter& fitter) const;
};

//! \p fix with "saved" as the source of each axis that has one.
slope_fix as_saved(slope_fix fix);

//! The sources and deviations that a stored calibration states for its slope.
slope_fix stated_fix(const calibration& given, const manifold& array);

} // namespace gr::isac::kernel
