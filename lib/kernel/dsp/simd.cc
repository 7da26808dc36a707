// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/simd.h"

#include "require.h"
#include <gnuradio/isac/kernel/vector_target.h>

#include <algorithm>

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

// The next three are plain loops, which the compiler vectorises for each instruction set.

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

void split_weights(const cfloat* a, const cfloat* b, index length, matrix& weights)
{
    const auto* p = reinterpret_cast<const float*>(a);
    const auto* q = reinterpret_cast<const float*>(b);
    float* re = weights[0];
    float* im = weights[1];
    float* share = weights[2];
#pragma omp simd
    for (index i = 0; i < length; ++i) {
        re[i] = p[2 * i] * q[2 * i] - p[2 * i + 1] * q[2 * i + 1];
        im[i] = p[2 * i] * q[2 * i + 1] + p[2 * i + 1] * q[2 * i];
        share[i] = p[2 * i] * p[2 * i] + p[2 * i + 1] * p[2 * i + 1] > 0 ? 1.0F : 0.0F;
    }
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

void weigh(const cfloat* a, const cfloat* b, index length, cfloat* out)
{
    index i = 0;
    for (; i + lanes <= length; i += lanes) {
        store(times(load(a + i), load(b + i)), out + i);
    }
    for (; i < length; ++i) {
        out[i] = a[i] * b[i];
    }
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
HWY_EXPORT(inner);
HWY_EXPORT(energy);
HWY_EXPORT(add_gaussian);
HWY_EXPORT(column_energies);
HWY_EXPORT(column_maxima);
HWY_EXPORT(conjugate);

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

void split_weights(const cfloat* a, const cfloat* b, index length, matrix& weights)
{
    HWY_DYNAMIC_DISPATCH(split_weights)(a, b, length, weights);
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
