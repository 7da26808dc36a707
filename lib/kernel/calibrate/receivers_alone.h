// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Between a calibration of all pairs and that of the monostatic_equivalent(), which has the
// receivers alone if several transmitters stand apart.

#include <gnuradio/isac/kernel/calibration.h>

namespace gr::isac::kernel {

//! The part of \p pairs that belongs to the \p receivers, or all of it if those are all.
calibration of_receivers(calibration pairs, const parameters& params, int receivers);

//! \p receivers repeated for each transmitter of \p params.
calibration for_pairs(calibration receivers, const parameters& params);

} // namespace gr::isac::kernel
