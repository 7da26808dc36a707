// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::isac::kernel::simulation {

//! Levels must lie within ± this, so that their powers stay well within single precision.
inline constexpr double widest_db = 200;

} // namespace gr::isac::kernel::simulation
