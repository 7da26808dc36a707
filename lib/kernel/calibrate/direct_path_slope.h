// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/kappa_estimate.h"
#include "kernel/calibrate/slope_fix.h"

namespace gr::isac::kernel {

/*!
 * The slope that puts the direct path in the direction of a transmitter that stands apart.
 *
 * \p response [N] is that path as the receiver has measured it, or empty. There is no result
 * without it, or if the \p saved slope is surer and does not contradict it.
 */
std::optional<slope_fix> direct_path_slope(const cvector& response,
                                           const vector3& transmitter_m,
                                           const kappa_estimate& estimate,
                                           const std::optional<slope_fix>& saved,
                                           wave_fitter& fitter);

} // namespace gr::isac::kernel
