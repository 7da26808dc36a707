// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The way from the transmitters by a scatterer to the receivers. A scatterer lies at a range and in
// a unit direction u from the array.

#include "kernel/dsp/maths.h"
#include <gnuradio/isac/kernel/array_geometry.h>

namespace gr::isac::kernel::simulation {

//! Half of the path beyond the direct one. It is the range, if the transmitter is at the array.
double half_path_m(const parameters& params, const vector3& u, double range_m);

//! The inverse of half_path_m().
double range_of_half_path(const parameters& params, const vector3& u, double half_path);

//! \p gamma times what each pair of an ideal array receives of an echo.
void echo(const parameters& params,
          const array_geometry& array,
          const vector3& u,
          double range_m,
          cdouble gamma,
          cvector& out);

//! The same for the direct path from a transmitter at \p place.
void direct_path(const parameters& params,
                 const array_geometry& array,
                 const vector3& place,
                 cdouble gamma,
                 cvector& out);

} // namespace gr::isac::kernel::simulation
