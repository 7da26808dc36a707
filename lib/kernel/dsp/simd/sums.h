// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The loops that sum symbols into a frame. See frame_sum.

#include "kernel/dsp/matrix.h"

namespace gr::isac::kernel::simd {

//! Σ|x|² and Σ y·conj(x) for each channel, plain and weighted by time, in an order of their own.
struct symbol_sums {
    cfloat* room; //!< sums_room() values, which are zeros at first
    index channels;
    index length;
};

//! It allows for aligning the sums, and for padding them to whole vectors.
constexpr index sums_room(index channels, index length)
{
    return 2 * (channels + 1) * round_up(length, vector_width) + vector_width;
}

void add_to_sums(const cfloat* y, const cfloat* x, float time, const symbol_sums& sums);

//! Writes the frame, and its \p slope unless that is null. It leaves the sums at zero.
void take_sums(const symbol_sums& sums, cfloat* y, cfloat* x, cfloat* slope);

//! Sets to zero each value whose power is under \p least.
void clear_below(float least, index length, cfloat* values);

} // namespace gr::isac::kernel::simd
