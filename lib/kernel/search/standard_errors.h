// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/search/residual.h"

namespace gr::isac::kernel {

//! One standard deviation of each coordinate of a point_echo, in its units.
struct echo_errors {
    double beam_noise; //!< the share of its power that disturbs its direction: see
                       //!< array_beams::errors()
    double delay;
    double doppler;
};

//! The errors of \p echo, fitted to \p rest by an array that misses the share \p misfit of it.
echo_errors standard_errors(const point_echo& echo, const residual& rest, double misfit);

} // namespace gr::isac::kernel
