// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The loops that touch every sample. Each is compiled for every instruction set, and the
// best is chosen at run time.

#include "kernel/dsp/matrix.h"

#include <algorithm>
#include <array>
#include <cstdint>

namespace gr::isac::kernel::simd {

//! c = a·b, all real. Columns, and the strides of b and c, are multiples of vector_width.
struct product {
    const float* a;
    index a_stride;
    const float* b;
    index b_stride;
    float* c;
    index c_stride;
    index rows;
    index depth;
    index columns;
    //! Memory to fetch meanwhile, upcoming_step bytes for each step of depth.
    const void* upcoming = nullptr;
};
inline constexpr index upcoming_step = 32;
void multiply(const product& job);

/*!
 * Weighs a row of samples, then adds and subtracts its two halves about the middle.
 *
 * \p weights has rows of real parts, imaginary parts and shares of the energy. \p sum and
 * \p difference each get a real and an imaginary row, \p stride apart. Returns the energy.
 */
float fold_samples(const cfloat* samples,
                   index length,
                   const matrix& weights,
                   float* sum,
                   float* difference,
                   index stride);

//! Complex rows: out = (even − j·odd, reversed) followed by (even + j·odd).
void unfold(const float* even, const float* odd, index half, float* out);

//! Complex rows: sum = p·high + q·low, and turned = j·(p·high − q·low).
void fold_rows(const float* high,
               const cfloat& p,
               const float* low,
               const cfloat& q,
               index length,
               float* sum,
               float* turned);

inline constexpr index taps = 8;
using tap_weights = std::array<float, taps>;

//! For each of \p blends sets of weights, a row of |Σ weights[t]·rows[t]|² over consecutive
//! complex rows, and its maximum.
void blend_powers(const float* rows,
                  const tap_weights* weights,
                  index blends,
                  index length,
                  float* powers,
                  float* maxima);

//! Σ|value|² down each column of \p rows complex rows.
void column_energies(const float* values, index rows, index length, float* out);

//! The highest of each column of \p rows real rows, which must not be negative.
void column_maxima(const float* values, index rows, index length, float* out);

//! Sums over the weights |values[i]|², with i counted from the middle.
struct moments {
    float total;
    float first;
    float second;
    index nonzero;

    //! The variance of i.
    double spread() const
    {
        return std::max(0.0, double{ second } / total - square(first / total));
    }
};
moments moments_of(const cfloat* values, index length);

inline double spread(const cvector& values)
{
    return moments_of(values.data(), count(values)).spread();
}

//! With u = scale·x: out = taper·conj(u) / max(|u|², faintest). Returns Σ|out|² and Σ|out|⁴.
std::array<float, 2>
invert(const cfloat* x, float scale, const float* taper, float faintest, index length, cfloat* out);

//! Fills fold_samples()'s \p weights with a ⊙ b. Zeros of \p a get no share of the energy.
void split_weights(const cfloat* a, const cfloat* b, index length, matrix& weights);

//! out = scale·in
void scale(const cfloat* in, const cfloat& factor, index length, cfloat* out);

void conjugate(const cfloat* in, index length, cfloat* out);

//! out = a ⊙ b
void weigh(const cfloat* a, const cfloat* b, index length, cfloat* out);

//! Σ conj(a) ⊙ b
cfloat inner(const cfloat* a, const cfloat* b, index length);

//! Σ |values|²
float energy(const cfloat* values, index length);

//! out += scale·in
void add_scaled(const cfloat* in, const cfloat& factor, index length, cfloat* out);

//! The states of vector_width generators, word by word.
using generator_states = std::array<std::uint32_t, 4 * vector_width>;

//! out = in + circular Gaussian noise of the given power.
void add_gaussian(
    const cfloat* in, float power, const generator_states& states, index length, cfloat* out);

} // namespace gr::isac::kernel::simd
