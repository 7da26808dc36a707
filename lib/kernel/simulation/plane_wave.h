// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/simd.h"
#include <gnuradio/isac/kernel/array_geometry.h>

namespace gr::isac::kernel::simulation {

//! \p gamma times what an ideal array receives of a wave. The phase is that at the array's centre,
//! but at the first element of a uniform line, as in the paper.
inline void plane_wave(const array_geometry& array, const vector3& u, cdouble gamma, cvector& out)
{
    out.assign(array.elements(), 1);
    if (const auto spacing = array.line_spacing()) {
        steer(out.data(), gamma, *spacing * u[1], count(out), out.data());
        return;
    }
    array.steer(u, out.data());
    simd::scale(out.data(), cfloat(gamma), count(out), out.data());
}

} // namespace gr::isac::kernel::simulation
