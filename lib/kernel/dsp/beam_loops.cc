// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/beam_loops.h"

// The same targets as in simd.cc, so that use_vector_target() chooses for both.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#define HWY_TARGET_INCLUDE "kernel/dsp/beam_loops.cc"
#include <hwy/foreach_target.h> // includes this file once more for each instruction set

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::isac::kernel::simd::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using floats = hn::CappedTag<float, vector_width>;
using vec = hn::Vec<floats>;
constexpr floats d;
constexpr index lanes = hn::MaxLanes(d);

struct beam_sum {
    vec re;
    vec im;

    HWY_INLINE beam_sum() : re(hn::Zero(d)), im(hn::Zero(d)) {}

    HWY_INLINE void add(const cfloat& response, vec real, vec imaginary)
    {
        const vec cosine = hn::Set(d, response.real());
        const vec sine = hn::Set(d, response.imag());
        re = hn::MulAdd(sine, imaginary, hn::MulAdd(cosine, real, re));
        im = hn::NegMulAdd(sine, real, hn::MulAdd(cosine, imaginary, im));
    }

    HWY_INLINE vec power() const { return hn::MulAdd(re, re, im * im); }
};

//! The highest power of \p Beams beams, which share each load.
template <index Beams>
HWY_INLINE vec strongest_of(const cfloat* responses, index elements, element_strip strip)
{
    beam_sum sums[Beams]; // NOLINT(modernize-avoid-c-arrays): see registers in simd.cc
    for (index n = 0; n < elements; ++n, strip.first += strip.stride) {
        const vec real = hn::LoadU(d, strip.first);
        const vec imaginary = hn::LoadU(d, strip.first + strip.to_imaginary);
#pragma GCC unroll 4
        for (index beam = 0; beam < Beams; ++beam) {
            sums[beam].add(responses[beam * elements + n], real, imaginary);
        }
    }
    vec highest = hn::Zero(d);
#pragma GCC unroll 4
    for (index beam = 0; beam < Beams; ++beam) {
        highest = hn::Max(highest, sums[beam].power());
    }
    return highest;
}

} // namespace

void phasors(const float* cycles, index length, cfloat* out)
{
    for (index i = 0; i < length; i += lanes) {
        const vec angle = hn::LoadU(d, cycles + i) * hn::Set(d, static_cast<float>(2 * pi));
        hn::StoreInterleaved2(
            hn::Cos(d, angle), hn::Sin(d, angle), d, reinterpret_cast<float*>(out + i));
    }
}

float strongest_of_table(const beam_table& table,
                         const element_strip& strip,
                         float scale,
                         float* powers)
{
    constexpr index together = 4;
    const auto [responses, beams, elements] = table;
    vec of_all = hn::Zero(d);
    for (index lane = 0; lane < vector_width; lane += lanes) {
        const element_strip part{ strip.first + lane, strip.stride, strip.to_imaginary };
        vec highest = hn::Zero(d);
        index beam = 0;
        for (; beam + together <= beams; beam += together) {
            highest = hn::Max(highest,
                              strongest_of<together>(responses + beam * elements, elements, part));
        }
        for (; beam < beams; ++beam) {
            highest =
                hn::Max(highest, strongest_of<1>(responses + beam * elements, elements, part));
        }
        highest = highest * hn::Set(d, scale);
        hn::StoreU(highest, d, powers + lane);
        of_all = hn::Max(of_all, highest);
    }
    return hn::GetLane(hn::MaxOfLanes(d, of_all));
}

} // namespace gr::isac::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::kernel::simd {

HWY_EXPORT(phasors);
HWY_EXPORT(strongest_of_table);

void phasors(const float* cycles, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(phasors)(cycles, length, out);
}

float strongest_of_table(const beam_table& table,
                         const element_strip& strip,
                         float scale,
                         float* powers)
{
    return HWY_DYNAMIC_DISPATCH(strongest_of_table)(table, strip, scale, powers);
}

} // namespace gr::isac::kernel::simd
#endif
