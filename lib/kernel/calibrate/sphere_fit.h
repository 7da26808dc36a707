// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/direction_map.h"
#include "kernel/calibrate/kappa_estimate.h"
#include "kernel/calibrate/slope_fix.h"

namespace gr::isac::kernel {

/*!
 * The slope of a closed array: the centre of the circle or sphere that the echoes' f lie on.
 *
 * One direction leaves the centre free to turn, and two leave a mirror image. The source is then
 * "none", and the shift the likeliest one near \p start. The axes of \p outside that have a
 * deviation, as from an anchor, count as further evidence.
 */
slope_fix fit_sphere(const direction_map& seen,
                     const kappa_estimate& estimate,
                     const slope_fix& outside,
                     const spatial& start,
                     const manifold& array);

//! The median share of an echo that is lost because it lies off the sphere about \p shift.
double off_sphere_loss(const direction_map& seen, const spatial& shift, const manifold& array);

} // namespace gr::isac::kernel
