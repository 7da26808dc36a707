// SPDX-License-Identifier: GPL-3.0-or-later
// The loops that turn a frame into its angle-delay map.

#include "kernel/dsp/simd.h"
#include "kernel/dsp/simd/targets.h"

#define HWY_TARGET_INCLUDE "kernel/dsp/simd/maps.cc"
#include <hwy/foreach_target.h> // includes this file once more for each instruction set

#include "kernel/dsp/simd/kit.h"

#include <hwy/cache_control.h>

HWY_BEFORE_NAMESPACE();
namespace gr::isac::kernel::simd::HWY_NAMESPACE {

template <index Rows, index Vectors>
HWY_INLINE void multiply_tile(const product& job, index row, index column)
{
    registers<vec, Rows * Vectors> sums(hn::Zero(d));
    const float* a = job.a + row * job.a_stride;
    const float* b = job.b + column;
    const auto* upcoming = static_cast<const char*>(row + column == 0 ? job.upcoming : nullptr);
    for (index k = 0; k < job.depth; ++k, b += job.b_stride) {
        if (upcoming != nullptr) {
            hwy::Prefetch(upcoming + k * upcoming_step);
        }
        for (index r = 0; r < Rows; ++r) {
            const vec factor = hn::Set(d, a[r * job.a_stride + k]);
            for (index v = 0; v < Vectors; ++v) {
                vec& sum = sums[r * Vectors + v];
                sum = hn::MulAdd(factor, hn::LoadU(d, b + v * lanes), sum);
            }
        }
    }
    for (index r = 0; r < Rows; ++r) {
        for (index v = 0; v < Vectors; ++v) {
            float* c = job.c + (row + r) * job.c_stride + column + v * lanes;
            hn::StoreU(sums[r * Vectors + v], d, c);
        }
    }
}

template <index Rows, index Vectors>
HWY_INLINE void multiply_columns(const product& job, index column)
{
    index row = 0;
    for (; row + Rows <= job.rows; row += Rows) {
        multiply_tile<Rows, Vectors>(job, row, column);
    }
    for (; row + 2 <= job.rows; row += 2) {
        multiply_tile<2, Vectors>(job, row, column);
    }
    if (row < job.rows) {
        multiply_tile<1, Vectors>(job, row, column);
    }
}

// Both shapes of tile keep eight sums in registers, so that no multiply-add waits for another.
void multiply(const product& job)
{
    index column = 0;
    for (; column + 2 * lanes <= job.columns; column += 2 * lanes) {
        multiply_columns<4, 2>(job, column);
    }
    if (column < job.columns) {
        multiply_columns<8, 1>(job, column);
    }
}

float fold_samples(const cfloat* samples,
                   index length,
                   const matrix& weights,
                   float* sum,
                   float* difference,
                   index stride)
{
    const float* re = weights[0];
    const float* im = weights[1];
    const float* share = weights[2];
    const index half = (length + 1) / 2;
    vec energies = hn::Zero(d);
    index low = 0;
    for (; low + lanes <= half; low += lanes) {
        const index high = length - low - lanes;
        const cvec below = load(samples + low);
        const cvec above = load(samples + high);
        energies = energies + hn::MulAdd(norm(below),
                                         hn::LoadU(d, share + low),
                                         norm(above) * hn::LoadU(d, share + high));
        const cvec a = times(below, load_split(re + low, im + low));
        const cvec b = times(above, load_split(re + high, im + high));
        const cvec mirrored{ hn::Reverse(d, b.re), hn::Reverse(d, b.im) };
        hn::StoreU(mirrored.re + a.re, d, sum + low);
        hn::StoreU(mirrored.im + a.im, d, sum + stride + low);
        hn::StoreU(mirrored.re - a.re, d, difference + low);
        hn::StoreU(mirrored.im - a.im, d, difference + stride + low);
    }
    float all = total(energies);
    for (; low < half; ++low) {
        const index high = length - low - 1;
        all += std::norm(samples[low]) * share[low] + std::norm(samples[high]) * share[high];
        const cfloat a = samples[low] * cfloat(re[low], im[low]);
        const cfloat b = samples[high] * cfloat(re[high], im[high]);
        sum[low] = (b + a).real();
        sum[stride + low] = (b + a).imag();
        difference[low] = (b - a).real();
        difference[stride + low] = (b - a).imag();
    }
    return all;
}

void unfold(const float* even, const float* odd, index half, float* out)
{
    float* out_im = out + 2 * half;
    for (index i = 0; i < half; i += lanes) {
        const cvec e = load_split(even + i, even + half + i);
        const cvec o = load_split(odd + i, odd + half + i);
        hn::StoreU(e.re - o.im, d, out + half + i);
        hn::StoreU(e.im + o.re, d, out_im + half + i);
        hn::StoreU(hn::Reverse(d, e.re + o.im), d, out + half - i - lanes);
        hn::StoreU(hn::Reverse(d, e.im - o.re), d, out_im + half - i - lanes);
    }
}

void fold_rows(const float* high,
               const cfloat& p,
               const float* low,
               const cfloat& q,
               index length,
               float* sum,
               float* turned)
{
    for (index i = 0; i < length; i += lanes) {
        const cvec a = times(load_split(high + i, high + length + i), broadcast(p));
        const cvec b = times(load_split(low + i, low + length + i), broadcast(q));
        hn::StoreU(a.re + b.re, d, sum + i);
        hn::StoreU(a.im + b.im, d, sum + length + i);
        hn::StoreU(b.im - a.im, d, turned + i);
        hn::StoreU(a.re - b.re, d, turned + length + i);
    }
}

template <index Blends>
HWY_INLINE void blend_tile(
    const float* rows, const tap_weights* weights, index length, float* powers, float* maxima)
{
    registers<vec, Blends> highest(hn::Zero(d));
    for (index i = 0; i < length; i += lanes) {
        registers<cvec, Blends> sums(cvec{});
        for (index t = 0; t < taps; ++t) {
            const float* row = rows + 2 * t * length + i;
            const cvec value = load_split(row, row + length);
            for (index b = 0; b < Blends; ++b) {
                const vec factor = hn::Set(d, weights[b][t]);
                sums[b] = { hn::MulAdd(factor, value.re, sums[b].re),
                            hn::MulAdd(factor, value.im, sums[b].im) };
            }
        }
        for (index b = 0; b < Blends; ++b) {
            const vec power = norm(sums[b]);
            hn::StoreU(power, d, powers + b * length + i);
            highest[b] = hn::Max(highest[b], power);
        }
    }
    for (index b = 0; b < Blends; ++b) {
        maxima[b] = hn::GetLane(hn::MaxOfLanes(d, highest[b]));
    }
}

void blend_powers(const float* rows,
                  const tap_weights* weights,
                  index blends,
                  index length,
                  float* powers,
                  float* maxima)
{
    index b = 0;
    // Three blends share each load, and their sums and maxima still fit the registers.
    for (; b + 3 <= blends; b += 3) {
        blend_tile<3>(rows, weights + b, length, powers + b * length, maxima + b);
    }
    if (b + 2 == blends) {
        blend_tile<2>(rows, weights + b, length, powers + b * length, maxima + b);
    } else if (b < blends) {
        blend_tile<1>(rows, weights + b, length, powers + b * length, maxima + b);
    }
}

void column_energies(const float* values, index rows, index length, float* out)
{
    for (index i = 0; i < length; i += lanes) {
        cvec sums;
        for (index r = 0; r < rows; ++r) {
            const float* row = values + 2 * r * length + i;
            const cvec value = load_split(row, row + length);
            sums = { hn::MulAdd(value.re, value.re, sums.re),
                     hn::MulAdd(value.im, value.im, sums.im) };
        }
        hn::StoreU(sums.re + sums.im, d, out + i);
    }
}

void column_maxima(const float* values, index rows, index length, float* out)
{
    for (index i = 0; i < length; i += lanes) {
        vec highest = hn::Zero(d);
        for (index row = 0; row < rows; ++row) {
            highest = hn::Max(highest, hn::LoadU(d, values + row * length + i));
        }
        hn::StoreU(highest, d, out + i);
    }
}

moments split_weights(const cfloat* a, const matrix& b, index length, matrix& weights)
{
    registers<vec, 4> sums(hn::Zero(d));
    vec position = hn::Iota(d, static_cast<float>(centred(0, length)));
    std::array<cfloat, lanes> tail{};
    for (index i = 0; i < length; i += lanes, position = position + hn::Set(d, lanes)) {
        const bool whole = i + lanes <= length;
        if (!whole) {
            std::copy(a + i, a + length, tail.begin());
        }
        const cvec value = load(whole ? a + i : tail.data());
        const vec power = norm(value);
        const vec share = hn::IfThenElseZero(power > hn::Zero(d), hn::Set(d, 1));
        const cvec weight = times(value, load_split(b[0] + i, b[1] + i));
        hn::StoreU(weight.re, d, weights[0] + i);
        hn::StoreU(weight.im, d, weights[1] + i);
        hn::StoreU(share, d, weights[2] + i);
        sums[0] = sums[0] + power;
        sums[1] = hn::MulAdd(power, position, sums[1]);
        sums[2] = hn::MulAdd(power * position, position, sums[2]);
        sums[3] = sums[3] + share;
    }
    return { total(sums[0]), total(sums[1]), total(sums[2]), static_cast<index>(total(sums[3])) };
}

} // namespace gr::isac::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::kernel::simd {

HWY_EXPORT(multiply);
void multiply(const product& job) { HWY_DYNAMIC_DISPATCH(multiply)(job); }

HWY_EXPORT(fold_samples);
float fold_samples(const cfloat* samples,
                   index length,
                   const matrix& weights,
                   float* sum,
                   float* difference,
                   index stride)
{
    return HWY_DYNAMIC_DISPATCH(fold_samples)(samples, length, weights, sum, difference, stride);
}

HWY_EXPORT(unfold);
void unfold(const float* even, const float* odd, index half, float* out)
{
    HWY_DYNAMIC_DISPATCH(unfold)(even, odd, half, out);
}

HWY_EXPORT(fold_rows);
void fold_rows(const float* high,
               const cfloat& p,
               const float* low,
               const cfloat& q,
               index length,
               float* sum,
               float* turned)
{
    HWY_DYNAMIC_DISPATCH(fold_rows)(high, p, low, q, length, sum, turned);
}

HWY_EXPORT(blend_powers);
void blend_powers(const float* rows,
                  const tap_weights* weights,
                  index blends,
                  index length,
                  float* powers,
                  float* maxima)
{
    HWY_DYNAMIC_DISPATCH(blend_powers)(rows, weights, blends, length, powers, maxima);
}

HWY_EXPORT(column_energies);
void column_energies(const float* values, index rows, index length, float* out)
{
    HWY_DYNAMIC_DISPATCH(column_energies)(values, rows, length, out);
}

HWY_EXPORT(column_maxima);
void column_maxima(const float* values, index rows, index length, float* out)
{
    HWY_DYNAMIC_DISPATCH(column_maxima)(values, rows, length, out);
}

HWY_EXPORT(split_weights);
moments split_weights(const cfloat* a, const matrix& b, index length, matrix& weights)
{
    return HWY_DYNAMIC_DISPATCH(split_weights)(a, b, length, weights);
}

} // namespace gr::isac::kernel::simd
#endif
