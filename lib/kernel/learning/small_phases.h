// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/learning/wave_fitter.h"

namespace gr::isac::kernel {

struct flattening {
    double shift; //!< the slope to add to κ, in cycles an element
    //! Its standard deviation, if the phases that remain are too small to be chance.
    std::optional<double> deviation;
};

//! The slope that leaves \p kappa's phases smallest.
flattening flatten(const cvector& kappa, wave_fitter& fitter);

} // namespace gr::isac::kernel
