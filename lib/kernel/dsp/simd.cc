// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/simd.h"

#include "require.h"
#include <gnuradio/isac/kernel/vector_target.h>

#include <algorithm>
#include <cstring>
#include <limits>

// Vectors of no fixed size cannot be kept in arrays, as the product's accumulators are.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#define HWY_TARGET_INCLUDE "kernel/dsp/simd.cc"
#include <hwy/foreach_target.h> // includes this file once more for each instruction set

#include <hwy/cache_control.h>
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::isac::kernel::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using floats = hn::CappedTag<float, vector_width>;
using vec = hn::Vec<floats>;
constexpr floats d;
constexpr index lanes = hn::MaxLanes(d);

// These two spell out their constructors, and std::array is not used for vectors, because
// on Arm GCC builds implicit constructors for the wrong instruction set.
struct cvec {
    vec re;
    vec im;

    HWY_INLINE cvec() : re(hn::Zero(d)), im(hn::Zero(d)) {}
    HWY_INLINE cvec(vec real, vec imaginary) : re(real), im(imaginary) {}
};

template <typename Vector, index Size>
struct registers {
    Vector values[Size]; // NOLINT(modernize-avoid-c-arrays)

    HWY_INLINE explicit registers(Vector start)
    {
        for (auto& value : values) {
            value = start;
        }
    }
    HWY_INLINE Vector& operator[](index i) { return values[i]; }
};

HWY_INLINE cvec broadcast(cfloat value)
{
    return { hn::Set(d, value.real()), hn::Set(d, value.imag()) };
}

HWY_INLINE cvec load_split(const float* re, const float* im)
{
    return { hn::LoadU(d, re), hn::LoadU(d, im) };
}

HWY_INLINE cvec load(const cfloat* values)
{
    cvec loaded;
    hn::LoadInterleaved2(d, reinterpret_cast<const float*>(values), loaded.re, loaded.im);
    return loaded;
}

HWY_INLINE void store(const cvec& values, cfloat* out)
{
    hn::StoreInterleaved2(values.re, values.im, d, reinterpret_cast<float*>(out));
}

HWY_INLINE cvec times(const cvec& a, const cvec& b)
{
    return { hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.re, b.im, a.im * b.re) };
}

HWY_INLINE vec norm(const cvec& a) { return hn::MulAdd(a.re, a.re, a.im * a.im); }

HWY_INLINE float total(vec values) { return hn::GetLane(hn::SumOfLanes(d, values)); }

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

// Such floats are in the order of their bits, which are found one by one. Unlike a selection by
// swapping, this has no branch to mispredict.
float nth_smallest(const float* values, index length, index place)
{
    std::uint32_t found = 0;
    float value = 0;
    for (std::uint32_t bit = 1U << 30U; bit > 0; bit >>= 1U) {
        const std::uint32_t tried = found | bit;
        std::memcpy(&value, &tried, sizeof value);
        index below = 0;
        index i = 0;
        for (; i + lanes <= length; i += lanes) {
            below +=
                static_cast<index>(hn::CountTrue(d, hn::LoadU(d, values + i) < hn::Set(d, value)));
        }
        for (; i < length; ++i) {
            below += values[i] < value ? 1 : 0;
        }
        if (below == place) { // it is the least of the rest
            break;
        }
        found = below < place ? tried : found;
        std::memcpy(&value, &found, sizeof value);
    }
    float least = std::numeric_limits<float>::infinity();
#pragma omp simd reduction(min : least)
    for (index i = 0; i < length; ++i) {
        const float above = values[i] >= value ? values[i] : std::numeric_limits<float>::infinity();
        least = above < least ? above : least;
    }
    return least;
}

// The next two are plain loops, which the compiler vectorises for each instruction set.

moments moments_of(const cfloat* values, index length)
{
    const auto* parts = reinterpret_cast<const float*>(values);
    const auto size = static_cast<int>(length);
    const auto start = static_cast<float>(centred(0, length));
    float all = 0;
    float first = 0;
    float second = 0;
    int nonzero = 0;
#pragma omp simd reduction(+ : all, first, second, nonzero)
    for (int i = 0; i < size; ++i) {
        const float* value = parts + 2 * index{ i };
        const float weight = value[0] * value[0] + value[1] * value[1];
        const float position = start + static_cast<float>(i);
        all += weight;
        first += weight * position;
        second += weight * position * position;
        nonzero += weight > 0 ? 1 : 0;
    }
    return { all, first, second, nonzero };
}

std::array<float, 2>
invert(const cfloat* x, float scale, const float* taper, float faintest, index length, cfloat* out)
{
    const auto* in = reinterpret_cast<const float*>(x);
    auto* parts = reinterpret_cast<float*>(out);
    float squares = 0;
    float fourths = 0;
#pragma omp simd reduction(+ : squares, fourths)
    for (index i = 0; i < length; ++i) {
        const float re = in[2 * i] * scale;
        const float im = in[2 * i + 1] * scale;
        const float power = re * re + im * im;
        const float factor = taper[i] / (power > faintest ? power : faintest);
        parts[2 * i] = re * factor;
        parts[2 * i + 1] = -im * factor;
        const float result = power * factor * factor;
        squares += result;
        fourths += result * result;
    }
    return { squares, fourths };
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

// The next loops leave real and imaginary parts side by side, which saves most shuffles.
constexpr index pairs = lanes / 2;

HWY_INLINE vec load_pairs(const cfloat* values)
{
    return hn::LoadU(d, reinterpret_cast<const float*>(values));
}

HWY_INLINE vec alternating(float value)
{
    return hn::OddEven(hn::Set(d, value), hn::Set(d, -value));
}

template <bool Add>
HWY_INLINE void scale_into(const cfloat* in, const cfloat& factor, index length, cfloat* out)
{
    const vec re = hn::Set(d, factor.real());
    const vec im = alternating(factor.imag());
    index i = 0;
    for (; pairs > 0 && i + pairs <= length; i += pairs) {
        const vec value = load_pairs(in + i);
        const vec part = Add ? hn::MulAdd(value, re, load_pairs(out + i)) : value * re;
        hn::StoreU(
            hn::MulAdd(hn::Reverse2(d, value), im, part), d, reinterpret_cast<float*>(out + i));
    }
    for (; i < length; ++i) {
        out[i] = in[i] * factor + (Add ? out[i] : cfloat());
    }
}

void scale(const cfloat* in, const cfloat& factor, index length, cfloat* out)
{
    scale_into<false>(in, factor, length, out);
}

void add_scaled(const cfloat* in, const cfloat& factor, index length, cfloat* out)
{
    scale_into<true>(in, factor, length, out);
}

void conjugate(const cfloat* in, index length, cfloat* out)
{
    index i = 0;
    for (; pairs > 0 && i + pairs <= length; i += pairs) {
        hn::StoreU(load_pairs(in + i) * alternating(-1), d, reinterpret_cast<float*>(out + i));
    }
    for (; i < length; ++i) {
        out[i] = std::conj(in[i]);
    }
}

cfloat inner(const cfloat* a, const cfloat* b, index length)
{
    vec straight = hn::Zero(d);
    vec crossed = hn::Zero(d);
    index i = 0;
    for (; pairs > 0 && i + pairs <= length; i += pairs) {
        straight = hn::MulAdd(load_pairs(a + i), load_pairs(b + i), straight);
        crossed = hn::MulAdd(hn::Reverse2(d, load_pairs(a + i)), load_pairs(b + i), crossed);
    }
    cfloat sum(total(straight), total(crossed * alternating(1)));
    for (; i < length; ++i) {
        sum += std::conj(a[i]) * b[i];
    }
    return sum;
}

#if HWY_TARGET != HWY_SCALAR
HWY_INLINE vec times_pairs(vec a, vec b)
{
    return hn::MulAdd(hn::Reverse2(d, a) * alternating(1), hn::DupOdd(b), a * hn::DupEven(b));
}

HWY_INLINE vec repeated(cfloat value)
{
    return hn::OddEven(hn::Set(d, value.imag()), hn::Set(d, value.real()));
}

HWY_INLINE void store_pairs(vec values, cfloat* out)
{
    hn::StoreU(values, d, reinterpret_cast<float*>(out));
}
#endif

void weigh(const cfloat* a, const cfloat* b, index length, cfloat* out)
{
    index i = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; i + pairs <= length; i += pairs) {
        store_pairs(times_pairs(load_pairs(a + i), load_pairs(b + i)), out + i);
    }
#endif
    for (; i < length; ++i) {
        out[i] = a[i] * b[i];
    }
}

void weigh_twice(const cfloat* a, const cfloat* b, const cfloat* c, index length, cfloat* out)
{
    index i = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; i + pairs <= length; i += pairs) {
        const vec once = times_pairs(load_pairs(a + i), load_pairs(b + i));
        store_pairs(times_pairs(once, load_pairs(c + i)), out + i);
    }
#endif
    for (; i < length; ++i) {
        out[i] = a[i] * b[i] * c[i];
    }
}

void blend(
    const cfloat* a, const cfloat& p, const cfloat* b, const cfloat& q, index length, cfloat* out)
{
    index i = 0;
#if HWY_TARGET != HWY_SCALAR
    const vec of_a = repeated(p);
    const vec of_b = repeated(q);
    for (; i + pairs <= length; i += pairs) {
        store_pairs(times_pairs(load_pairs(a + i), of_a) + times_pairs(load_pairs(b + i), of_b),
                    out + i);
    }
#endif
    for (; i < length; ++i) {
        out[i] = p * a[i] + q * b[i];
    }
}

void mix(const cfloat* in,
         const cfloat& p,
         const cfloat& q,
         const cfloat* mixer,
         index length,
         cfloat* out)
{
    index i = 0;
#if HWY_TARGET != HWY_SCALAR
    const vec straight = repeated({ p.real() + q.real(), p.real() - q.real() });
    const vec crossed = repeated({ q.imag() - p.imag(), q.imag() + p.imag() });
    for (; i + pairs <= length; i += pairs) {
        const vec value = load_pairs(in + i);
        const vec both = hn::MulAdd(hn::Reverse2(d, value), crossed, value * straight);
        store_pairs(times_pairs(both, load_pairs(mixer + i)), out + i);
    }
#endif
    for (; i < length; ++i) {
        out[i] = (p * in[i] + q * std::conj(in[i])) * mixer[i];
    }
}

cfloat weighted_inner(const cfloat* a, const cfloat* weights, const cfloat* b, index length)
{
    vec straight = hn::Zero(d);
    vec crossed = hn::Zero(d);
    index i = 0;
    for (; pairs > 0 && i + pairs <= length; i += pairs) {
        const vec weighted = load_pairs(a + i) * load_pairs(weights + i);
        straight = hn::MulAdd(weighted, load_pairs(b + i), straight);
        crossed = hn::MulAdd(hn::Reverse2(d, weighted), load_pairs(b + i), crossed);
    }
    cfloat sum(total(straight), total(crossed * alternating(1)));
    for (; i < length; ++i) {
        sum += weights[i].real() * std::conj(a[i]) * b[i];
    }
    return sum;
}

float energy(const cfloat* values, index length)
{
    registers<vec, 2> sums(hn::Zero(d));
    index i = 0;
    for (; pairs > 0 && i + lanes <= length; i += lanes) {
        for (const index half : { 0, 1 }) {
            const vec value = load_pairs(values + i + half * pairs);
            sums[half] = hn::MulAdd(value, value, sums[half]);
        }
    }
    float sum = total(sums[0] + sums[1]);
    for (; i < length; ++i) {
        sum += std::norm(values[i]);
    }
    return sum;
}

void weigh_onto(const cfloat* a, const cfloat* b, const cfloat* c, index length, cfloat* out)
{
    index i = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; i + pairs <= length; i += pairs) {
        const vec left = load_pairs(a + i);
        const vec right = load_pairs(b + i);
        const vec straight = hn::MulAdd(left, hn::DupEven(right), load_pairs(c + i));
        const vec crossed = hn::Reverse2(d, left) * hn::DupOdd(right);
        hn::StoreU(
            hn::MulAdd(crossed, alternating(1), straight), d, reinterpret_cast<float*>(out + i));
    }
#endif
    for (; i < length; ++i) {
        out[i] = c[i] + a[i] * b[i];
    }
}

void add_matched(
    const cfloat* y, const cfloat* x, float factor, index rows, index length, cfloat* sums)
{
    index i = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; i + pairs <= length; i += pairs) {
        const vec re = hn::DupEven(load_pairs(x + i)) * hn::Set(d, factor);
        const vec im = hn::DupOdd(load_pairs(x + i)) * alternating(-factor);
        for (index place = i; place < rows * length; place += length) {
            const vec value = load_pairs(y + place);
            const vec sum = hn::MulAdd(value, re, load_pairs(sums + place));
            hn::StoreU(hn::MulAdd(hn::Reverse2(d, value), im, sum),
                       d,
                       reinterpret_cast<float*>(sums + place));
        }
    }
#endif
    for (; i < length; ++i) {
        for (index place = i; place < rows * length; place += length) {
            sums[place] += y[place] * std::conj(x[i]) * factor;
        }
    }
}

void add_powers(const cfloat* values, float factor, index length, float* sums)
{
    index i = 0;
    for (; i + lanes <= length; i += lanes) {
        const vec sum = hn::LoadU(d, sums + i);
        hn::StoreU(hn::MulAdd(norm(load(values + i)), hn::Set(d, factor), sum), d, sums + i);
    }
    for (; i < length; ++i) {
        sums[i] += factor * std::norm(values[i]);
    }
}

std::array<float, 2> departure(
    const cfloat* values, float factor, const float* expected, const float* weights, index length)
{
    vec squares = hn::Zero(d);
    vec sizes = hn::Zero(d);
    index i = 0;
    for (; i + lanes <= length; i += lanes) {
        const vec off =
            hn::NegMulAdd(hn::Set(d, factor), hn::LoadU(d, expected + i), norm(load(values + i)));
        squares = hn::MulAdd(off * hn::LoadU(d, weights + i), off, squares);
        sizes = sizes + hn::Abs(off);
    }
    float all_squares = total(squares);
    float all_sizes = total(sizes);
    for (; i < length; ++i) {
        const float off = std::norm(values[i]) - factor * expected[i];
        all_squares += off * weights[i] * off;
        all_sizes += std::abs(off);
    }
    return { all_squares, all_sizes };
}

void weigh_ramp(const cfloat* x,
                float factor,
                const cfloat* offset,
                const cfloat* step,
                index length,
                cfloat* ramp,
                cfloat* out)
{
    index i = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; i + pairs <= length; i += pairs) {
        const vec squares = load_pairs(x + i) * load_pairs(x + i);
        const vec weight = (squares + hn::Reverse2(d, squares)) * hn::Set(d, factor);
        const vec now = load_pairs(ramp + i);
        const vec by = load_pairs(step + i);
        const vec crossed = hn::Reverse2(d, now) * hn::DupOdd(by) * alternating(1);
        hn::StoreU(weight * (now + load_pairs(offset + i)), d, reinterpret_cast<float*>(out + i));
        hn::StoreU(
            hn::MulAdd(now, hn::DupEven(by), crossed), d, reinterpret_cast<float*>(ramp + i));
    }
#endif
    for (; i < length; ++i) {
        out[i] = factor * std::norm(x[i]) * (ramp[i] + offset[i]);
        ramp[i] *= step[i];
    }
}

HWY_INLINE cvec plus(const cvec& a, const cvec& b) { return { a.re + b.re, a.im + b.im }; }
HWY_INLINE cvec minus(const cvec& a, const cvec& b) { return { a.re - b.re, a.im - b.im }; }
HWY_INLINE cvec plus_j(const cvec& a, const cvec& b) { return { a.re - b.im, a.im + b.re }; }
HWY_INLINE cvec minus_j(const cvec& a, const cvec& b) { return { a.re + b.im, a.im - b.re }; }

HWY_INLINE void store_split(const cvec& values, float* re, float* im)
{
    hn::StoreU(values.re, d, re);
    hn::StoreU(values.im, d, im);
}

void sum_rows(const strided_rows& in, const cfloat* factors, float* out)
{
    for (index i = 0; i < in.length; i += lanes) {
        cvec by_real;
        cvec by_imaginary;
        const float* row = in.first + i;
        for (index r = 0; r < in.rows; ++r, row += in.stride) {
            const cvec value = load_split(row, row + in.to_imaginary);
            const cvec factor = broadcast(factors[r]);
            by_real = { hn::MulAdd(factor.re, value.re, by_real.re),
                        hn::MulAdd(factor.re, value.im, by_real.im) };
            by_imaginary = { hn::MulAdd(factor.im, value.re, by_imaginary.re),
                             hn::MulAdd(factor.im, value.im, by_imaginary.im) };
        }
        store_split(plus_j(by_real, by_imaginary), out + i, out + in.length + i);
    }
}

void add_rows(const float* in, const cfloat& factor, index rows, index length, float* out)
{
    const cvec by = broadcast(factor);
    for (index r = 0; r < rows; ++r, in += 2 * length, out += 2 * length) {
        for (index i = 0; i < length; i += lanes) {
            const cvec term = times(load_split(in + i, in + length + i), by);
            store_split(
                plus(load_split(out + i, out + length + i), term), out + i, out + length + i);
        }
    }
}

HWY_INLINE cvec load_strip(const float* row) { return load_split(row, row + vector_width); }
HWY_INLINE void store_strip(const cvec& values, float* row)
{
    store_split(values, row, row + vector_width);
}

void share_out_sum(float* values, const float* shares, index rows, index length)
{
    constexpr index together = 4;
    for (index i = 0; i < length; i += together * lanes) {
        registers<vec, together> sums(hn::Zero(d));
        for (index r = 0; r < rows; ++r) {
            for (index v = 0; v < together; ++v) {
                sums[v] = sums[v] + hn::LoadU(d, values + r * length + i + v * lanes);
            }
        }
        for (index r = rows - 1; r >= 0; --r) {
            for (index v = 0; v < together; ++v) {
                float* value = values + r * length + i + v * lanes;
                hn::StoreU(
                    hn::NegMulAdd(hn::Set(d, shares[r]), sums[v], hn::LoadU(d, value)), d, value);
            }
        }
    }
}

using four = registers<cvec, 4>;

//! A transform of four values, in bit-reversed order.
HWY_INLINE void butterfly(four& v)
{
    const cvec sum = plus(v[0], v[2]);
    const cvec other_sum = plus(v[1], v[3]);
    const cvec difference = minus(v[0], v[2]);
    const cvec other_difference = minus(v[1], v[3]);
    v[0] = plus(sum, other_sum);
    v[1] = minus(sum, other_sum);
    v[2] = minus_j(difference, other_difference);
    v[3] = plus_j(difference, other_difference);
}

//! Two steps of decimation in frequency on \p length rows, of which so many are \p filled.
template <bool Padded>
HWY_INLINE void quarter(float* rows, index length, index filled, const cfloat* twiddles, index step)
{
    const index apart = length / 4;
    for (index i = 0; i < apart; ++i) {
        for (index lane = 0; lane < vector_width; lane += lanes) {
            float* row = rows + i * strip_row + lane;
            four v(cvec{});
            for (index q = 0; q < 4; ++q) {
                if (!Padded || i + q * apart < filled) {
                    v[q] = load_strip(row + q * apart * strip_row);
                }
            }
            butterfly(v);
            store_strip(v[0], row);
            store_strip(times(v[1], broadcast(twiddles[2 * i * step])), row + apart * strip_row);
            store_strip(times(v[2], broadcast(twiddles[i * step])), row + 2 * apart * strip_row);
            store_strip(times(v[3], broadcast(twiddles[3 * i * step])),
                        row + 3 * apart * strip_row);
        }
    }
}

//! The first three steps at once, for a size that is an odd power of two.
HWY_INLINE void first_eighths(float* rows, index size, index filled, const cfloat* twiddles)
{
    const index apart = size / 8;
    for (index i = 0; i < apart; ++i) {
        for (index lane = 0; lane < vector_width; lane += lanes) {
            float* row = rows + i * strip_row + lane;
            four sums(cvec{});
            four differences(cvec{});
            for (index q = 0; q < 4; ++q) {
                if (i + q * apart < filled) {
                    sums[q] = load_strip(row + q * apart * strip_row);
                    differences[q] = sums[q];
                }
                if (i + (q + 4) * apart < filled) {
                    const cvec high = load_strip(row + (q + 4) * apart * strip_row);
                    differences[q] = minus(sums[q], high);
                    sums[q] = plus(sums[q], high);
                }
            }
            differences[1] = times(differences[1], broadcast(twiddles[apart]));
            differences[2] = { differences[2].im, hn::Neg(differences[2].re) };
            differences[3] = times(differences[3], broadcast(twiddles[3 * apart]));
            butterfly(sums);
            butterfly(differences);
            for (index q = 0; q < 4; ++q) {
                const index bin = 2 * (q / 2 + q % 2 * 2);
                store_strip(q == 0 ? sums[0] : times(sums[q], broadcast(twiddles[bin * i])),
                            row + q * apart * strip_row);
                store_strip(times(differences[q], broadcast(twiddles[(bin + 1) * i])),
                            row + (q + 4) * apart * strip_row);
            }
        }
    }
}

//! The last two steps, on the four rows from \p first.
HWY_INLINE void finish_four(const strip_transform& job, const float* rows, index first, float* out)
{
    for (index lane = 0; lane < vector_width; lane += lanes) {
        four v(cvec{});
        for (index q = 0; q < 4; ++q) {
            if (job.size > 4 || q < job.filled) {
                v[q] = load_strip(rows + (first + q) * strip_row + lane);
            }
        }
        if (job.size != 8) { // whose first three steps were all of them
            butterfly(v);
        }
        for (index q = 0; job.scales == nullptr && q < 4; ++q) {
            store_strip(v[q], out + (first + q) * strip_row + lane);
        }
        for (index q = 0; job.scales != nullptr && q < 2; ++q) {
            const cvec value = job.upper_half ? v[2 * q + 1] : v[2 * q];
            const vec scale = hn::Set(d, job.scales[first / 2 + q]);
            store_strip({ value.re * scale, value.im * scale },
                        out + (first / 2 + q) * strip_row + lane);
        }
    }
}

void transform_strip(const strip_transform& given, float* rows, float* out)
{
    const strip_transform job = given; // which no store can change
    index longest = 4;
    while (4 * longest < job.size) {
        longest *= 4;
    }
    if (2 * longest == job.size) {
        first_eighths(rows, job.size, job.filled, job.twiddles);
        longest /= 4;
    } else if (4 * longest == job.size) {
        quarter<true>(rows, job.size, job.filled, job.twiddles, 1);
    }
    // Each part is finished before the next is begun, so that it stays in the cache.
    const index first_step = job.size / longest;
    for (index start = 0; start < job.size; start += 16) {
        for (index length = longest, step = first_step; length > 4; length /= 4, step *= 4) {
            if ((start & (length - 1)) == 0) {
                quarter<false>(rows + start * strip_row, length, length, job.twiddles, step);
            }
        }
        for (index first = start; first < std::min(start + 16, job.size); first += 4) {
            finish_four(job, rows, first, out);
        }
    }
}

//! The windowed input of one \p band's row, from a column of \p in.
HWY_INLINE cvec
windowed(const filter_bank& bank, const strided_rows& in, index middle, index band, index column)
{
    cvec sum;
    for (index tap = band; tap < 2 * bank.bands; tap += bank.bands) {
        const index row = middle - bank.bands + tap;
        if (row >= 0 && row < in.rows) {
            const float* re = in.first + row * in.stride + column;
            if (tap >= 3 * bank.bands / 2) { // the rows that the next step adds
                hwy::Prefetch(re + bank.bands / 2 * in.stride);
                hwy::Prefetch(re + bank.bands / 2 * in.stride + in.to_imaginary);
            }
            const cvec value = load_split(re, re + in.to_imaginary);
            const cvec weight = broadcast(bank.window[tap]);
            sum = { hn::NegMulAdd(value.im, weight.im, hn::MulAdd(value.re, weight.re, sum.re)),
                    hn::MulAdd(value.re, weight.im, hn::MulAdd(value.im, weight.re, sum.im)) };
        }
    }
    return sum;
}

void split_bands(const filter_bank& given_bank,
                 const strided_rows& given_in,
                 index middle,
                 float* scratch,
                 float* out,
                 index stride)
{
    const filter_bank bank = given_bank; // which no store can change
    const strided_rows in = given_in;
    for (index column = 0; bank.bands == 4 && column < in.length; column += lanes) {
        four v(cvec{});
        for (index b = 0; b < 4; ++b) {
            v[b] = windowed({ 4, bank.window, nullptr, nullptr }, in, middle, b, column);
        }
        butterfly(v);
        for (index b = 0; b < 4; ++b) {
            float* re = out + b * stride + column;
            store_split(v[b / 2 + b % 2 * 2], re, re + in.length);
        }
    }
    for (index start = 0; bank.bands > 4 && start < in.length; start += vector_width) {
        for (index b = 0; b < bank.bands; ++b) {
            for (index lane = 0; lane < vector_width; lane += lanes) {
                store_strip(windowed(bank, in, middle, b, start + lane),
                            scratch + b * strip_row + lane);
            }
        }
        HWY_NAMESPACE::transform_strip({ bank.bands, bank.twiddles, bank.bands }, scratch, scratch);
        for (index b = 0; b < bank.bands; ++b) {
            for (index lane = 0; lane < vector_width; lane += lanes) {
                float* re = out + b * stride + start + lane;
                store_split(
                    load_strip(scratch + bank.order[b] * strip_row + lane), re, re + in.length);
            }
        }
    }
}

index rows_over(const float* strip, const float* scales, index rows, float least, index* numbers)
{
    index found = 0;
    for (index r = 0; r < rows; ++r) {
        vec highest = hn::Zero(d);
        for (index lane = 0; lane < vector_width; lane += lanes) {
            highest = hn::Max(highest, norm(load_strip(strip + r * strip_row + lane)));
        }
        numbers[found] = r;
        found += hn::AllFalse(d, highest * hn::Set(d, scales[r]) > hn::Set(d, least)) ? 0 : 1;
    }
    return found;
}

void add_listed(const float* in, const cfloat& factor, const row_list& rows, float* out)
{
    const cvec by = broadcast(factor);
    for (index i = 0; i < rows.size; ++i) {
        for (index lane = 0; lane < vector_width; lane += lanes) {
            const index place = rows.numbers[i] * strip_row + lane;
            store_strip(plus(load_strip(out + place), times(load_strip(in + place), by)),
                        out + place);
        }
    }
}

//! The highest power among \p Pairs pairs of beams, from the sums and differences of elements.
template <index Pairs>
HWY_INLINE vec strongest_of(const float* folded, index half, const float* table)
{
    registers<cvec, Pairs> even(cvec{});
    registers<cvec, Pairs> odd(cvec{});
    for (index n = 0; n < half; ++n, folded += 2 * strip_row) {
        const cvec sum = load_strip(folded);
        const cvec difference = load_strip(folded + strip_row);
        for (index p = 0; p < Pairs; ++p) {
            const vec cosine = hn::Set(d, table[2 * (p * half + n)]);
            const vec sine = hn::Set(d, table[2 * (p * half + n) + 1]);
            even[p] = { hn::MulAdd(cosine, sum.re, even[p].re),
                        hn::MulAdd(cosine, sum.im, even[p].im) };
            odd[p] = { hn::MulAdd(sine, difference.re, odd[p].re),
                       hn::MulAdd(sine, difference.im, odd[p].im) };
        }
    }
    vec highest = hn::Zero(d);
    for (index p = 0; p < Pairs; ++p) {
        highest = hn::Max(highest,
                          hn::Max(norm(plus_j(even[p], odd[p])), norm(minus_j(even[p], odd[p]))));
    }
    return highest;
}

//! With \p Elements, for just so many: the loops then unroll, and nothing goes through memory.
template <index Elements>
HWY_INLINE void beams_of_rows(const beam_pairs beams,
                              const float* cells,
                              index stride,
                              const float* scales,
                              const row_list rows,
                              float* scratch,
                              float* powers,
                              float* maxima)
{
    constexpr index rows_ahead = 4;
    const index elements = Elements > 0 ? Elements : beams.elements;
    const index half = (elements + 1) / 2;
    alignas(64) std::array<float, (Elements + 1) * strip_row> local;
    float* folded = Elements > 0 ? local.data() : scratch;
    for (index i = 0; i < rows.size; ++i) {
        const index r = rows.numbers[i];
        const float* upcoming =
            cells + rows.numbers[std::min(i + rows_ahead, rows.size - 1)] * strip_row;
        for (index n = 0; n < elements; ++n) {
            hwy::Prefetch(upcoming + n * stride);
            hwy::Prefetch(upcoming + n * stride + vector_width);
        }
        vec of_row = hn::Zero(d);
        for (index lane = 0; lane < vector_width; lane += lanes) {
            const float* row = cells + r * strip_row + lane;
            for (index low = 0; low < half; ++low) {
                const index high = elements - 1 - low;
                const cvec a =
                    times(load_strip(row + high * stride), broadcast(beams.weights[high]));
                const cvec b = times(load_strip(row + low * stride), broadcast(beams.weights[low]));
                store_strip(plus(a, b), folded + 2 * low * strip_row);
                store_strip(minus(a, b), folded + (2 * low + 1) * strip_row);
            }
            vec highest = hn::Zero(d);
            index p = 0;
            for (; p + 2 <= beams.pairs; p += 2) {
                highest =
                    hn::Max(highest, strongest_of<2>(folded, half, beams.table + 2 * p * half));
            }
            if (p < beams.pairs) {
                highest =
                    hn::Max(highest, strongest_of<1>(folded, half, beams.table + 2 * p * half));
            }
            highest = highest * hn::Set(d, scales[r]);
            hn::StoreU(highest, d, powers + r * vector_width + lane);
            of_row = hn::Max(of_row, highest);
        }
        maxima[r] = hn::GetLane(hn::MaxOfLanes(d, of_row));
    }
}

void strongest_beams(const beam_pairs& beams,
                     const float* cells,
                     index stride,
                     const float* scales,
                     const row_list& rows,
                     float* scratch,
                     float* powers,
                     float* maxima)
{
    if (beams.elements == 4) { // the commonest coherent radio
        beams_of_rows<4>(beams, cells, stride, scales, rows, scratch, powers, maxima);
    } else {
        beams_of_rows<0>(beams, cells, stride, scales, rows, scratch, powers, maxima);
    }
}

using words = hn::RebindToUnsigned<floats>;
using word_state = registers<hn::Vec<words>, 4>;

//! The next 31 bits of each xoshiro128++ generator (Blackman and Vigna).
HWY_INLINE vec next_bits(word_state& s)
{
    const auto result = hn::RotateRight<25>(s[0] + s[3]) + s[0];
    const auto shifted = hn::ShiftLeft<9>(s[1]);
    s[2] = hn::Xor(s[2], s[0]);
    s[3] = hn::Xor(s[3], s[1]);
    s[1] = hn::Xor(s[1], s[2]);
    s[0] = hn::Xor(s[0], s[3]);
    s[2] = hn::Xor(s[2], shifted);
    s[3] = hn::RotateRight<21>(s[3]);
    const hn::RebindToSigned<floats> integers;
    return hn::ConvertTo(d, hn::BitCast(integers, hn::ShiftRight<1>(result)));
}

//! Box and Muller's transform, added to \p signal.
HWY_INLINE cvec plus_gaussian(const cvec& signal, float power, word_state& state)
{
    const vec uniform = hn::MulAdd(next_bits(state), hn::Set(d, 0x1p-31F), hn::Set(d, 0x1p-32F));
    const vec radius = hn::Sqrt(hn::Abs(hn::Log(d, uniform)) * hn::Set(d, power));
    constexpr auto half_turn = static_cast<float>(pi);
    const vec angle =
        hn::MulSub(next_bits(state), hn::Set(d, half_turn * 0x1p-30F), hn::Set(d, half_turn));
    return { hn::MulAdd(radius, hn::Cos(d, angle), signal.re),
             hn::MulAdd(radius, hn::Sin(d, angle), signal.im) };
}

void add_gaussian(
    const cfloat* in, float power, const generator_states& states, index length, cfloat* out)
{
    // Sample i always comes from generator i mod vector_width, whatever the vector size.
    for (index first = 0; first < vector_width; first += lanes) {
        word_state state(hn::Zero(words()));
        for (index word = 0; word < 4; ++word) {
            state[word] = hn::LoadU(words(), &states[word * vector_width + first]);
        }
        index i = first;
        for (; i + lanes <= length; i += vector_width) {
            store(plus_gaussian(load(in + i), power, state), out + i);
        }
        if (i < length) {
            std::array<cfloat, lanes> tail{};
            std::copy(in + i, in + length, tail.begin());
            store(plus_gaussian(load(tail.data()), power, state), tail.data());
            std::copy_n(tail.begin(), length - i, out + i);
        }
    }
}

} // namespace gr::isac::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::kernel::simd {

HWY_EXPORT(multiply);
HWY_EXPORT(fold_samples);
HWY_EXPORT(unfold);
HWY_EXPORT(fold_rows);
HWY_EXPORT(blend_powers);
HWY_EXPORT(moments_of);
HWY_EXPORT(invert);
HWY_EXPORT(split_weights);
HWY_EXPORT(scale);
HWY_EXPORT(add_scaled);
HWY_EXPORT(weigh);
HWY_EXPORT(weigh_twice);
HWY_EXPORT(blend);
HWY_EXPORT(mix);
HWY_EXPORT(weighted_inner);
HWY_EXPORT(inner);
HWY_EXPORT(energy);
HWY_EXPORT(add_gaussian);
HWY_EXPORT(column_energies);
HWY_EXPORT(column_maxima);
HWY_EXPORT(conjugate);
HWY_EXPORT(weigh_onto);
HWY_EXPORT(add_powers);
HWY_EXPORT(departure);
HWY_EXPORT(sum_rows);
HWY_EXPORT(add_rows);
HWY_EXPORT(split_bands);
HWY_EXPORT(share_out_sum);
HWY_EXPORT(transform_strip);
HWY_EXPORT(rows_over);
HWY_EXPORT(add_listed);
HWY_EXPORT(add_matched);
HWY_EXPORT(nth_smallest);
HWY_EXPORT(weigh_ramp);

void weigh_ramp(const cfloat* x,
                float factor,
                const cfloat* offset,
                const cfloat* step,
                index length,
                cfloat* ramp,
                cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(weigh_ramp)(x, factor, offset, step, length, ramp, out);
}

float nth_smallest(const float* values, index length, index place)
{
    return HWY_DYNAMIC_DISPATCH(nth_smallest)(values, length, place);
}

void add_matched(
    const cfloat* y, const cfloat* x, float factor, index rows, index length, cfloat* sums)
{
    HWY_DYNAMIC_DISPATCH(add_matched)(y, x, factor, rows, length, sums);
}
HWY_EXPORT(strongest_beams);

void share_out_sum(float* values, const float* shares, index rows, index length)
{
    HWY_DYNAMIC_DISPATCH(share_out_sum)(values, shares, rows, length);
}

void transform_strip(const strip_transform& job, float* rows, float* out)
{
    HWY_DYNAMIC_DISPATCH(transform_strip)(job, rows, out);
}

index rows_over(const float* strip, const float* scales, index rows, float least, index* numbers)
{
    return HWY_DYNAMIC_DISPATCH(rows_over)(strip, scales, rows, least, numbers);
}

void add_listed(const float* in, const cfloat& factor, const row_list& rows, float* out)
{
    HWY_DYNAMIC_DISPATCH(add_listed)(in, factor, rows, out);
}

void strongest_beams(const beam_pairs& beams,
                     const float* cells,
                     index stride,
                     const float* scales,
                     const row_list& rows,
                     float* scratch,
                     float* powers,
                     float* maxima)
{
    HWY_DYNAMIC_DISPATCH(strongest_beams)
    (beams, cells, stride, scales, rows, scratch, powers, maxima);
}

void split_bands(const filter_bank& bank,
                 const strided_rows& in,
                 index middle,
                 float* scratch,
                 float* out,
                 index stride)
{
    HWY_DYNAMIC_DISPATCH(split_bands)(bank, in, middle, scratch, out, stride);
}

void weigh_onto(const cfloat* a, const cfloat* b, const cfloat* c, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(weigh_onto)(a, b, c, length, out);
}

void add_powers(const cfloat* values, float factor, index length, float* sums)
{
    HWY_DYNAMIC_DISPATCH(add_powers)(values, factor, length, sums);
}

std::array<float, 2> departure(
    const cfloat* values, float factor, const float* expected, const float* weights, index length)
{
    return HWY_DYNAMIC_DISPATCH(departure)(values, factor, expected, weights, length);
}

void sum_rows(const strided_rows& in, const cfloat* factors, float* out)
{
    HWY_DYNAMIC_DISPATCH(sum_rows)(in, factors, out);
}

void add_rows(const float* in, const cfloat& factor, index rows, index length, float* out)
{
    HWY_DYNAMIC_DISPATCH(add_rows)(in, factor, rows, length, out);
}

void conjugate(const cfloat* in, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(conjugate)(in, length, out);
}

void column_energies(const float* values, index rows, index length, float* out)
{
    HWY_DYNAMIC_DISPATCH(column_energies)(values, rows, length, out);
}

void column_maxima(const float* values, index rows, index length, float* out)
{
    HWY_DYNAMIC_DISPATCH(column_maxima)(values, rows, length, out);
}

void weigh_twice(const cfloat* a, const cfloat* b, const cfloat* c, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(weigh_twice)(a, b, c, length, out);
}

void blend(
    const cfloat* a, const cfloat& p, const cfloat* b, const cfloat& q, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(blend)(a, p, b, q, length, out);
}

void mix(const cfloat* in,
         const cfloat& p,
         const cfloat& q,
         const cfloat* mixer,
         index length,
         cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(mix)(in, p, q, mixer, length, out);
}

cfloat weighted_inner(const cfloat* a, const cfloat* weights, const cfloat* b, index length)
{
    return HWY_DYNAMIC_DISPATCH(weighted_inner)(a, weights, b, length);
}

void weigh(const cfloat* a, const cfloat* b, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(weigh)(a, b, length, out);
}

cfloat inner(const cfloat* a, const cfloat* b, index length)
{
    return HWY_DYNAMIC_DISPATCH(inner)(a, b, length);
}

float energy(const cfloat* values, index length)
{
    return HWY_DYNAMIC_DISPATCH(energy)(values, length);
}

void multiply(const product& job) { HWY_DYNAMIC_DISPATCH(multiply)(job); }

float fold_samples(const cfloat* samples,
                   index length,
                   const matrix& weights,
                   float* sum,
                   float* difference,
                   index stride)
{
    return HWY_DYNAMIC_DISPATCH(fold_samples)(samples, length, weights, sum, difference, stride);
}

void unfold(const float* even, const float* odd, index half, float* out)
{
    HWY_DYNAMIC_DISPATCH(unfold)(even, odd, half, out);
}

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

void blend_powers(const float* rows,
                  const tap_weights* weights,
                  index blends,
                  index length,
                  float* powers,
                  float* maxima)
{
    HWY_DYNAMIC_DISPATCH(blend_powers)(rows, weights, blends, length, powers, maxima);
}

moments moments_of(const cfloat* values, index length)
{
    return HWY_DYNAMIC_DISPATCH(moments_of)(values, length);
}

std::array<float, 2>
invert(const cfloat* x, float scale, const float* taper, float faintest, index length, cfloat* out)
{
    return HWY_DYNAMIC_DISPATCH(invert)(x, scale, taper, faintest, length, out);
}

moments split_weights(const cfloat* a, const matrix& b, index length, matrix& weights)
{
    return HWY_DYNAMIC_DISPATCH(split_weights)(a, b, length, weights);
}

void scale(const cfloat* in, const cfloat& factor, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(scale)(in, factor, length, out);
}

void add_scaled(const cfloat* in, const cfloat& factor, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(add_scaled)(in, factor, length, out);
}

void add_gaussian(
    const cfloat* in, float power, const generator_states& states, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(add_gaussian)(in, power, states, length, out);
}

} // namespace gr::isac::kernel::simd

namespace gr::isac::kernel {
namespace {

//! Asked once, because choosing a target narrows what Highway reports afterwards.
const std::vector<std::int64_t>& usable_targets()
{
    static const auto targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}

} // namespace

std::vector<std::string> vector_targets()
{
    std::vector<std::string> names;
    for (const auto target : usable_targets()) {
        names.emplace_back(hwy::TargetName(target));
    }
    return names;
}

void use_vector_target(const std::string& name)
{
    const auto names = vector_targets();
    const auto found = std::find(names.begin(), names.end(), name);
    require(found != names.end(), "this machine has no vector target named '{}'", name);
    hwy::SetSupportedTargetsForTest(usable_targets()[found - names.begin()]);
}

} // namespace gr::isac::kernel
#endif
