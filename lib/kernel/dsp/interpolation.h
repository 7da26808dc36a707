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

simd::tap_weights weights(double position);

//! The weights, and their first and second derivatives by the position.
std::array<std::array<double, taps>, 3> weights_and_derivatives(double position);

//! What undoes the kernel's droop at \p frequency, in cycles a sample.
double emphasis(double frequency);

} // namespace gr::isac::kernel::interpolation
