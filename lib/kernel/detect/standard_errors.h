// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detect/residual.h"

namespace gr::isac::kernel {

//! One standard deviation of each coordinate of a point_echo, in its units.
struct echo_errors {
    double beam_noise; //!< the inverse SNR that array_beams::errors() turns into angles
    double delay;      //!< cycles a subcarrier
    double doppler;    //!< cycles a frame
};

/*!
 * The errors of \p found, which was fitted to \p rest. Its background counts as noise.
 *
 * An echo is a product of its direction, its delay and its Doppler shift, so each has the
 * peak_error() of its own axis. The array's model misses the share \p misfit of the echo. That
 * part is spread over the N − 1 beams that the echo leaves free, and there it moves the direction
 * as noise would. It does not move the delay or the Doppler shift.
 */
echo_errors standard_errors(const target& found, const residual& rest, double misfit);

} // namespace gr::isac::kernel
