// SPDX-License-Identifier: GPL-3.0-or-later
// Arithmetic on whole complex vectors.

#include "kernel/dsp/simd.h"
#include "kernel/dsp/simd/targets.h"

#define HWY_TARGET_INCLUDE "kernel/dsp/simd/vectors.cc"
#include <hwy/foreach_target.h> // includes this file once more for each instruction set

#include "kernel/dsp/simd/kit.h"

HWY_BEFORE_NAMESPACE();
namespace gr::isac::kernel::simd::HWY_NAMESPACE {

void scale(const cfloat* in, const cfloat& factor, index length, cfloat* out)
{
    const packed by(factor);
    along(
        length, ISAC_STEP { at.put(at(in) * by, out); });
}

void add_scaled(const cfloat* in, const cfloat& factor, index length, cfloat* out)
{
    const packed by(factor);
    along(
        length, ISAC_STEP { at.put(times_onto(at(in), by, at(out)), out); });
}

void conjugate(const cfloat* in, index length, cfloat* out)
{
    along(
        length, ISAC_STEP { at.put(conj(at(in)), out); });
}

void weigh(const cfloat* a, const cfloat* b, index length, cfloat* out)
{
    along(
        length, ISAC_STEP { at.put(at(a) * at(b), out); });
}

void weigh_onto(const cfloat* a, const cfloat* b, const cfloat* c, index length, cfloat* out)
{
    along(
        length, ISAC_STEP { at.put(times_onto(at(a), at(b), at(c)), out); });
}

cfloat inner(const cfloat* a, const cfloat* b, index length)
{
    registers<inner_sum, 2> sums(inner_sum{});
    along(
        length, ISAC_STEP { sums[turn].add(at(a), at(b)); });
    return sum_of(sums[0].lanewise() + sums[1].lanewise());
}

cfloat weighted_inner(const cfloat* a, const cfloat* weights, const cfloat* b, index length)
{
    registers<inner_sum, 2> sums(inner_sum{});
    along(
        length, ISAC_STEP { sums[turn].add(by_parts(at(a), at(weights)), at(b)); });
    return sum_of(sums[0].lanewise() + sums[1].lanewise());
}

float energy(const cfloat* values, index length)
{
    registers<packed, 2> sums(packed{});
    along(
        length, ISAC_STEP { sums[turn] = by_parts(at(values), at(values), sums[turn]); });
    const cfloat parts = sum_of(sums[0] + sums[1]);
    return parts.real() + parts.imag();
}

void add_matched(
    const cfloat* y, const cfloat* x, float factor, index rows, index length, cfloat* sums)
{
    const packed conjugating(cfloat(factor, -factor));
    along(
        length, ISAC_STEP {
            const packed matched = by_parts(at(x), conjugating);
            for (index row = 0; row < rows * length; row += length) {
                at.put(times_onto(at(y + row), matched, at(sums + row)), sums + row);
            }
        });
}

void weigh_ramp(const cfloat* x,
                float factor,
                const cfloat* offset,
                const cfloat* step,
                index length,
                cfloat* ramp,
                cfloat* out)
{
    const packed by(cfloat(factor, factor));
    along(
        length, ISAC_STEP {
            const packed squares = by_parts(by_parts(at(x), by), at(x));
            const packed now = at(ramp);
            at.put(by_parts(squares + swapped(squares), now + at(offset)), out);
            at.put(now * at(step), ramp);
        });
}

} // namespace gr::isac::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::kernel::simd {

HWY_EXPORT(scale);
void scale(const cfloat* in, const cfloat& factor, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(scale)(in, factor, length, out);
}

HWY_EXPORT(add_scaled);
void add_scaled(const cfloat* in, const cfloat& factor, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(add_scaled)(in, factor, length, out);
}

HWY_EXPORT(conjugate);
void conjugate(const cfloat* in, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(conjugate)(in, length, out);
}

HWY_EXPORT(weigh);
void weigh(const cfloat* a, const cfloat* b, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(weigh)(a, b, length, out);
}

HWY_EXPORT(weigh_onto);
void weigh_onto(const cfloat* a, const cfloat* b, const cfloat* c, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(weigh_onto)(a, b, c, length, out);
}

HWY_EXPORT(inner);
cfloat inner(const cfloat* a, const cfloat* b, index length)
{
    return HWY_DYNAMIC_DISPATCH(inner)(a, b, length);
}

HWY_EXPORT(weighted_inner);
cfloat weighted_inner(const cfloat* a, const cfloat* weights, const cfloat* b, index length)
{
    return HWY_DYNAMIC_DISPATCH(weighted_inner)(a, weights, b, length);
}

HWY_EXPORT(energy);
float energy(const cfloat* values, index length)
{
    return HWY_DYNAMIC_DISPATCH(energy)(values, length);
}

HWY_EXPORT(add_matched);
void add_matched(
    const cfloat* y, const cfloat* x, float factor, index rows, index length, cfloat* sums)
{
    HWY_DYNAMIC_DISPATCH(add_matched)(y, x, factor, rows, length, sums);
}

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

} // namespace gr::isac::kernel::simd
#endif
