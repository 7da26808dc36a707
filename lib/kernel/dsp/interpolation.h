// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Both factors of the map are sums of complex exponentials, so a few samples of each hold
// all of it. This is the non-uniform FFT with the "exponential of semicircle" kernel of
// Barnett, Magland and af Klinteberg: weigh the data by emphasis(), sample the sum at
// `oversampling` times the resolution, and blend eight samples to get any point between.

#include "kernel/dsp/simd.h"

namespace gr::isac::kernel::interpolation {

using simd::taps;
inline constexpr double oversampling = 1.5;

//! The first of the samples that make up the value at \p position.
inline index first_tap(double position) { return floor_index(position) - taps / 2 + 1; }

//! The weights of those samples, or their first or second derivatives by the position.
simd::tap_weights weights(double position, index order = 0);

//! Σ weights[t]·(re[t] + j·im[t])
inline cfloat blend(const simd::tap_weights& weights, const float* re, const float* im)
{
    float sum_re = 0;
    float sum_im = 0;
#pragma omp simd reduction(+ : sum_re, sum_im)
    for (index t = 0; t < taps; ++t) {
        sum_re += weights[t] * re[t];
        sum_im += weights[t] * im[t];
    }
    return { sum_re, sum_im };
}

//! What undoes the kernel's droop at \p frequency, in cycles a sample.
double emphasis(double frequency);

} // namespace gr::isac::kernel::interpolation
