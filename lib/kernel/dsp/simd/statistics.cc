// SPDX-License-Identifier: GPL-3.0-or-later
// Order statistics, moments and powers of one vector.

#include "kernel/dsp/simd.h"
#include "kernel/dsp/simd/targets.h"

#include <cstring>
#include <limits>

#define HWY_TARGET_INCLUDE "kernel/dsp/simd/statistics.cc"
#include <hwy/foreach_target.h> // includes this file once more for each instruction set

#include "kernel/dsp/simd/kit.h"

HWY_BEFORE_NAMESPACE();
namespace gr::isac::kernel::simd::HWY_NAMESPACE {

// Floats that are not negative sort as their bit patterns do, so the answer is found bit by bit.
// Unlike std::nth_element, this has no branch to mispredict.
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

} // namespace gr::isac::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::kernel::simd {

HWY_EXPORT(nth_smallest);
float nth_smallest(const float* values, index length, index place)
{
    return HWY_DYNAMIC_DISPATCH(nth_smallest)(values, length, place);
}

HWY_EXPORT(moments_of);
moments moments_of(const cfloat* values, index length)
{
    return HWY_DYNAMIC_DISPATCH(moments_of)(values, length);
}

HWY_EXPORT(invert);
std::array<float, 2>
invert(const cfloat* x, float scale, const float* taper, float faintest, index length, cfloat* out)
{
    return HWY_DYNAMIC_DISPATCH(invert)(x, scale, taper, faintest, length, out);
}

HWY_EXPORT(add_powers);
void add_powers(const cfloat* values, float factor, index length, float* sums)
{
    HWY_DYNAMIC_DISPATCH(add_powers)(values, factor, length, sums);
}

HWY_EXPORT(departure);
std::array<float, 2> departure(
    const cfloat* values, float factor, const float* expected, const float* weights, index length)
{
    return HWY_DYNAMIC_DISPATCH(departure)(values, factor, expected, weights, length);
}

} // namespace gr::isac::kernel::simd
#endif
