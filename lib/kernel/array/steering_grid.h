// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/manifold.h"
#include "kernel/dsp/matrix.h"

namespace gr::isac::kernel {

//! Beams of any array, at all sums of an outer and an inner spatial frequency.
class steering_grid
{
public:
    //! The directions that the array searches. Midway between points, each axis loses the
    //! share \p scallop of an echo.
    static steering_grid visible(const manifold& array, double scallop);

    //! A whole cycle of every axis, which holds any direction under any slope.
    static steering_grid whole(const manifold& array, double scallop);

    index size() const { return count(d_outer) * count(d_inner); }
    spatial point(index i) const
    {
        return d_outer[i / count(d_inner)] + d_inner[i % count(d_inner)];
    }

    //! |a(f)ᴴ·\p values|² at each point, until the next call.
    const std::vector<float>& powers(const cvector& values);

private:
    steering_grid(const manifold& array, std::vector<spatial> outer, std::vector<spatial> inner);
    static steering_grid
    box(const manifold& array, const std::array<interval, 3>& spans, double scallop);

    std::vector<spatial> d_outer;
    std::vector<spatial> d_inner;
    std::vector<cvector> d_outer_table; //!< conj(a)
    matrix d_inner_table;               //!< of conj(a): the elements' real, then imaginary parts
    matrix d_weights;
    matrix d_beams;
    std::vector<float> d_powers;
};

} // namespace gr::isac::kernel
