// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detect/residual.h"
#include "kernel/dwell/range_doppler_cells.h"

namespace gr::isac::kernel {

//! The view of a run from which nothing has been subtracted. One frame has no \p cells.
search_view make_view(const parameters& params,
                      const interval& sector_deg,
                      residual& whole,
                      const range_doppler_cells* cells);

} // namespace gr::isac::kernel
