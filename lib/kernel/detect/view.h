// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detect/residual.h"
#include "kernel/dwell/range_doppler_cells.h"

namespace gr::isac::kernel {

//! The mean power of \p cells over the elements and over the noise, as search_view::range_doppler.
std::vector<float> range_doppler_powers(const range_doppler_cells& cells, const residual& rest);

//! The view of a run from which nothing has been subtracted. One frame has no \p cells.
search_view make_view(const parameters& params,
                      const interval& sector_deg,
                      residual& whole,
                      const range_doppler_cells* cells);

} // namespace gr::isac::kernel
