// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/search/residual.h"

namespace gr::isac::kernel {

//! One standard deviation of each coordinate of a point_echo, in its units.
struct echo_errors {
    double frequency;
    double delay;
    double doppler;
};

//! The errors of \p echo, fitted to \p rest by an array that misses the share \p misfit of it.
echo_errors standard_errors(const point_echo& echo, const residual& rest, double misfit);

//! The error in degrees of an angle at the spatial \p frequency, which has that \p error.
double angle_error_deg(const parameters& params, double frequency, double error);

} // namespace gr::isac::kernel
