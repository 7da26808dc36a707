// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {

//! Complex rows that each start a cache line. A vector loop loads those twice as fast.
class slab
{
public:
    slab(index count, index length)
        : d_count(count),
          d_length(length),
          // Rows that are a multiple of 4 kB apart would fight for the same lines of the cache.
          d_stride(round_up(length, vector_width) + vector_width / 2),
          d_values(count * d_stride)
    {
    }

    cfloat* operator[](index row) { return d_values.data() + row * d_stride; }
    const cfloat* operator[](index row) const { return d_values.data() + row * d_stride; }

    // NOLINTNEXTLINE(*-explicit-*): a slab is passed to the vector loops as it stands
    operator simd::row_set() const { return { d_values.data(), d_stride, d_count, d_length }; }

    index rows() const { return d_count; }

    //! So many rows from \p first on.
    simd::row_set part(index first, index count) const
    {
        return { (*this)[first], d_stride, count, d_length };
    }

    void clear() { std::fill(d_values.begin(), d_values.end(), 0); }

    void set(index row, const cvector& values)
    {
        std::copy_n(values.data(), d_length, (*this)[row]);
    }
    void get(index row, cvector& out) const { out.assign((*this)[row], (*this)[row] + d_length); }

    void get(kernel::rows& out) const
    {
        out.resize(d_count);
        for (index row = 0; row < d_count; ++row) {
            get(row, out[row]);
        }
    }

private:
    index d_count;
    index d_length;
    index d_stride;
    volk::vector<cfloat> d_values;
};

} // namespace gr::isac::kernel
