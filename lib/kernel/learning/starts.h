// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// EM climbs to the nearest summit of the likelihood, so it is run from several starts.

#include "kernel/learning/shape_sums.h"

namespace gr::isac::kernel {

//! Runs EM to its end from \p start alone.
cvector polish_shape(const echoes& seen, const cvector& start, wave_fitter& fitter);

//! Runs EM to its end from \p start and from the phases of strong echoes; keeps the best.
cvector fit_shape(const echoes& seen, const cvector& start, wave_fitter& fitter);

} // namespace gr::isac::kernel
