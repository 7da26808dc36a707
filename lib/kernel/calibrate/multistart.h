// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// EM converges to the nearest local maximum of the likelihood, so it is run from several starts.

#include "kernel/calibrate/source_sums.h"

namespace gr::isac::kernel {

//! Runs EM to convergence from \p start alone.
cvector run_em(const echoes& seen, const cvector& start, wave_fitter& fitter);

//! Runs EM to convergence from \p start and from the phases of strong echoes; keeps the best.
cvector multistart_em(const echoes& seen, const cvector& start, wave_fitter& fitter);

} // namespace gr::isac::kernel
