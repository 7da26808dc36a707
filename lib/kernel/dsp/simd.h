// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The loops that touch every sample. Each is compiled for every instruction set, and the best is
// chosen at run time. A "complex row" holds all of its real parts, then all of its imaginary parts.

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
inline constexpr index upcoming_step = 32; // half a cache line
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

inline constexpr index taps = 8; //!< of the kernel in interpolation.h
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

//! The value that would be at \p place if \p values, which must not be negative, were sorted.
float nth_smallest(const float* values, index length, index place);

//! Sums over the weights |values[i]|², with i counted from the middle.
struct moments {
    float total;
    float first;
    float second;
    index nonzero;

    //! The variance of i under those weights.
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

//! Fills fold_samples()'s \p weights with a ⊙ b, where \p b has a real and an imaginary row.
//! Zeros of \p a get no share of the energy. Returns the moments of \p a.
moments split_weights(const cfloat* a, const matrix& b, index length, matrix& weights);

//! out = scale·in
void scale(const cfloat* in, const cfloat& factor, index length, cfloat* out);

void conjugate(const cfloat* in, index length, cfloat* out);

//! out = a ⊙ b
void weigh(const cfloat* a, const cfloat* b, index length, cfloat* out);

//! Σ w ⊙ conj(a) ⊙ b, where both parts of each of \p weights are the real w.
cfloat weighted_inner(const cfloat* a, const cfloat* weights, const cfloat* b, index length);

//! Σ conj(a) ⊙ b
cfloat inner(const cfloat* a, const cfloat* b, index length);

//! Σ |values|²
float energy(const cfloat* values, index length);

//! out += scale·in
void add_scaled(const cfloat* in, const cfloat& factor, index length, cfloat* out);

//! out = c + a ⊙ b. \p out may be \p c.
void weigh_onto(const cfloat* a, const cfloat* b, const cfloat* c, index length, cfloat* out);

//! sums += factor·y ⊙ conj(x), for each of \p rows rows of y and sums.
void add_matched(
    const cfloat* y, const cfloat* x, float factor, index rows, index length, cfloat* sums);

//! sums += factor·|values|²
void add_powers(const cfloat* values, float factor, index length, float* sums);

//! With e = |values|² − factor·expected: Σ weights·e², and Σ|e|.
std::array<float, 2> departure(
    const cfloat* values, float factor, const float* expected, const float* weights, index length);

//! out = factor·|x|² ⊙ (ramp + offset). Then ramp is multiplied by \p step.
void weigh_ramp(const cfloat* x,
                float factor,
                const cfloat* offset,
                const cfloat* step,
                index length,
                cfloat* ramp,
                cfloat* out);

//! Complex rows that are part of something larger. \p length is a multiple of vector_width.
struct strided_rows {
    const float* first;
    index stride;
    index to_imaginary; //!< from a row's real parts to its imaginary parts
    index rows;
    index length;
};

//! The complex row out = Σ factors[r]·in[r].
void sum_rows(const strided_rows& in, const cfloat* factors, float* out);

//! out += factor·in, over consecutive complex rows.
void add_rows(const float* in, const cfloat& factor, index rows, index length, float* out);

//! Takes shares[r] times the sum of all \p rows from each row r, of \p length floats.
//! That is a multiple of four times vector_width.
void share_out_sum(float* values, const float* shares, index rows, index length);

//! A strip is a matrix of complex rows that are vector_width values long. A row has so many floats.
inline constexpr index strip_row = 2 * vector_width;

//! A forward FFT down each column of a strip. Its bins come in bit-reversed order.
struct strip_transform {
    index size;             //!< a power of two, and at least 4
    const cfloat* twiddles; //!< exp(−j·2π·i/size)
    index filled;           //!< the rows after so many count as zeros
    //! With \p scales, only half of the bins are kept, each times its scale.
    const float* scales = nullptr;
    bool upper_half = false;
};

//! \p rows has room for the transform's size, and is overwritten. \p out may be \p rows.
void transform_strip(const strip_transform& job, float* rows, float* out);

//! A bank of filters of 2·bands taps each, which is a window followed by an FFT.
struct filter_bank {
    index bands;
    const cfloat* window;
    const cfloat* twiddles; //!< exp(−j·2π·i/bands)
    const index* order;     //!< the bit-reversed numbers
};

/*!
 * One output row for each band, \p stride apart, from the rows of \p in around row \p middle.
 *
 * Rows outside \p in count as zeros. \p scratch holds a strip row for each band.
 */
void split_bands(const filter_bank& bank,
                 const strided_rows& in,
                 index middle,
                 float* scratch,
                 float* out,
                 index stride);

//! Beams in pairs at ±f from a middle direction, for a line of elements.
struct beam_pairs {
    const cfloat* weights; //!< for each element, steering to the middle direction
    index elements;
    const float* table; //!< for each pair, and each element of the lower half: cos, then sin
    index pairs;
};

//! Some rows of a strip, by their numbers.
struct row_list {
    const index* numbers;
    index size;
};

/*!
 * For each value of the \p rows, the power of its strongest beam times scales[row].
 *
 * The elements' strips are \p stride apart. \p scratch holds elements + 1 rows. \p powers has
 * vector_width values for each row, and \p maxima the highest of them.
 */
void strongest_beams(const beam_pairs& beams,
                     const float* cells,
                     index stride,
                     const float* scales,
                     const row_list& rows,
                     float* scratch,
                     float* powers,
                     float* maxima);

//! Lists the rows of a strip where a power times scales[row] exceeds \p least. Returns how many.
index rows_over(const float* strip, const float* scales, index rows, float least, index* numbers);

//! out += factor·in, in those rows of two strips.
void add_listed(const float* in, const cfloat& factor, const row_list& rows, float* out);

//! The states of vector_width xoshiro128++ generators: all first words, all second words, etc.
using generator_states = std::array<std::uint32_t, 4 * vector_width>;

//! out = in + circular Gaussian noise of the given power.
void add_gaussian(
    const cfloat* in, float power, const generator_states& states, index length, cfloat* out);

} // namespace gr::isac::kernel::simd
