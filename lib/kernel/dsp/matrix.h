// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

#include <volk/volk_alloc.hh>

namespace gr::isac::kernel {

//! Rows are padded to a multiple of this many floats, the widest vector in use.
inline constexpr index vector_width = 16;

//! Aligned real rows. A complex row is stored as its real parts, then its imaginary parts.
class matrix
{
public:
    matrix() = default;
    matrix(index rows, index columns) { reshape(rows, columns); }

    //! Allocates only to grow, so per-frame use settles at no allocation.
    void reshape(index rows, index columns)
    {
        d_rows = rows;
        d_columns = columns;
        if (count(d_values) < rows * columns) {
            grow(rows * columns);
        }
    }

    index rows() const { return d_rows; }
    index columns() const { return d_columns; }
    float* operator[](index row) { return d_values.data() + row * d_columns; }
    const float* operator[](index row) const { return d_values.data() + row * d_columns; }

private:
    void grow(index floats);
    index d_rows = 0;
    index d_columns = 0;
    volk::vector<float> d_values;
};

} // namespace gr::isac::kernel
