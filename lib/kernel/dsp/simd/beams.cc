// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/simd/beams.h"
#include "kernel/dsp/simd/targets.h"

#define HWY_TARGET_INCLUDE "kernel/dsp/simd/beams.cc"
#include <hwy/foreach_target.h> // includes this file once more for each instruction set

#include "kernel/dsp/simd/kit.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::isac::kernel::simd::HWY_NAMESPACE {

//! The highest power of \p Beams beams, which share each load.
template <index Beams>
HWY_INLINE vec strongest_of(const cfloat* responses, index elements, element_strip strip)
{
    registers<cvec, Beams> sums(cvec{});
    for (index n = 0; n < elements; ++n, strip.first += strip.stride) {
        const cvec z = load_split(strip.first, strip.first + strip.to_imaginary);
        for (index beam = 0; beam < Beams; ++beam) {
            const cvec r = broadcast(responses[beam * elements + n]);
            cvec& sum = sums[beam];
            sum = { hn::MulAdd(r.im, z.im, hn::MulAdd(r.re, z.re, sum.re)),
                    hn::NegMulAdd(r.im, z.re, hn::MulAdd(r.re, z.im, sum.im)) };
        }
    }
    vec highest = hn::Zero(d);
    for (index beam = 0; beam < Beams; ++beam) {
        highest = hn::Max(highest, norm(sums[beam]));
    }
    return highest;
}

void phasors(const float* cycles, index length, cfloat* out)
{
    for (index i = 0; i < length; i += lanes) {
        const vec angle = hn::LoadU(d, cycles + i) * hn::Set(d, static_cast<float>(2 * pi));
        store({ hn::Cos(d, angle), hn::Sin(d, angle) }, out + i);
    }
}

float strongest_of_table(const beam_table& table,
                         const element_strip& strip,
                         float scale,
                         float* powers)
{
    constexpr index together = 4; // beams, whose sums take eight vector registers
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
