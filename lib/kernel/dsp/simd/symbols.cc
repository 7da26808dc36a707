// SPDX-License-Identifier: GPL-3.0-or-later
// The loops that clean a received symbol.

#include "kernel/dsp/simd/symbols.h"
#include "kernel/dsp/simd/targets.h"

#include <algorithm>
#include <array>

#define HWY_TARGET_INCLUDE "kernel/dsp/simd/symbols.cc"
#include <hwy/foreach_target.h> // includes this file once more for each instruction set

#include "kernel/dsp/simd/kit.h"

HWY_BEFORE_NAMESPACE();
namespace gr::isac::kernel::simd::HWY_NAMESPACE {

void mix(const cfloat* in,
         const cfloat& p,
         const cfloat& q,
         const cfloat* mixer,
         index length,
         cfloat* out)
{
    const packed straight(cfloat(p.real() + q.real(), p.real() - q.real()));
    const packed crossed(cfloat(q.imag() - p.imag(), q.imag() + p.imag()));
    along(
        length, ISAC_STEP {
            at.put(by_parts(swapped(at(in)), crossed, by_parts(at(in), straight)) * at(mixer), out);
        });
}

float weighted_energy(const cfloat* values, const cfloat* weights, index length)
{
    registers<packed, 2> sums(packed{});
    along(
        length, ISAC_STEP {
            sums[turn] = by_parts(by_parts(at(values), at(weights)), at(values), sums[turn]);
        });
    const cfloat parts = sum_of(sums[0] + sums[1]);
    return parts.real() + parts.imag();
}

path_fit fit_path(const cfloat* response,
                  const cfloat* x,
                  const cfloat* weights,
                  const cfloat* values,
                  index length,
                  cfloat* path)
{
    packed energies;
    inner_sum sum;
    along(
        length, ISAC_STEP {
            const packed own = at(response) * at(x);
            const packed weighted = by_parts(own, at(weights));
            energies = by_parts(weighted, own, energies);
            sum.add(weighted, at(values));
            at.put(own, path);
        });
    const cfloat parts = sum_of(energies);
    return { parts.real() + parts.imag(), sum.value() };
}

template <index Terms>
HWY_INLINE void remove_so_many(const terms& fitted, index length, cfloat* values)
{
    std::array<const cfloat*, Terms> duals{};
    std::array<const cfloat*, Terms> vectors{};
    for (index j = 0; j < Terms; ++j) {
        duals[j] = fitted.duals[j].data();
        vectors[j] = fitted.vectors[j].data();
    }
    registers<inner_sum, Terms> sums(inner_sum{});
    along(
        length, ISAC_STEP {
            for (index j = 0; j < Terms; ++j) {
                sums[j].add(at(duals[j]), at(values));
            }
        });
    registers<packed, Terms> amplitudes(packed{});
    for (index j = 0; j < Terms; ++j) {
        amplitudes[j] = packed(-sums[j].value());
    }
    along(
        length, ISAC_STEP {
            packed straight = at(values);
            packed crossed;
            for (index j = 0; j < Terms; ++j) {
                straight = by_parts(at(vectors[j]), real_twice(amplitudes[j]), straight);
                crossed = by_parts(at(vectors[j]), conj(imaginary_twice(amplitudes[j])), crossed);
            }
            at.put(straight + swapped(crossed), values);
        });
}

void remove_terms(const terms& fitted, index length, cfloat* values)
{
    switch (fitted.size) {
    case 1:
        return remove_so_many<1>(fitted, length, values);
    case 2:
        return remove_so_many<2>(fitted, length, values);
    case 3:
        return remove_so_many<3>(fitted, length, values);
    default:
        return remove_so_many<most_terms>(fitted, length, values);
    }
}

void blend(const cfloat& p,
           const cfloat& q,
           const cfloat* a,
           const cfloat* b,
           const cfloat* c,
           index length,
           cfloat* values)
{
    const packed of_values(p);
    const packed of_a(q);
    along(
        length, ISAC_STEP {
            at.put(times_onto(at(values), of_values, times_onto(at(a), of_a, at(b) * at(c))),
                   values);
        });
}

void restore(const cfloat* values,
             const cfloat* a,
             const cfloat* b,
             const cfloat* first,
             const cfloat* second,
             index length,
             cfloat* out)
{
    along(
        length,
        ISAC_STEP { at.put(times_onto(at(a), at(b), at(values)) * at(first) * at(second), out); });
}

float accumulate(const cfloat* values, index length, cfloat* sums)
{
    registers<packed, 2> energies(packed{});
    along(
        length, ISAC_STEP {
            const packed value = at(values);
            energies[turn] = by_parts(value, value, energies[turn]);
            at.put(at(sums) + value, sums);
        });
    const cfloat parts = sum_of(energies[0] + energies[1]);
    return parts.real() + parts.imag();
}

} // namespace gr::isac::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::kernel::simd {

HWY_EXPORT(mix);
void mix(const cfloat* in,
         const cfloat& p,
         const cfloat& q,
         const cfloat* mixer,
         index length,
         cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(mix)(in, p, q, mixer, length, out);
}

HWY_EXPORT(weighted_energy);
float weighted_energy(const cfloat* values, const cfloat* weights, index length)
{
    return HWY_DYNAMIC_DISPATCH(weighted_energy)(values, weights, length);
}

HWY_EXPORT(fit_path);
path_fit fit_path(const cfloat* response,
                  const cfloat* x,
                  const cfloat* weights,
                  const cfloat* values,
                  index length,
                  cfloat* path)
{
    return HWY_DYNAMIC_DISPATCH(fit_path)(response, x, weights, values, length, path);
}

HWY_EXPORT(remove_terms);
void remove_terms(const terms& fitted, index length, cfloat* values)
{
    HWY_DYNAMIC_DISPATCH(remove_terms)(fitted, length, values);
}

HWY_EXPORT(blend);
void blend(const cfloat& p,
           const cfloat& q,
           const cfloat* a,
           const cfloat* b,
           const cfloat* c,
           index length,
           cfloat* values)
{
    HWY_DYNAMIC_DISPATCH(blend)(p, q, a, b, c, length, values);
}

HWY_EXPORT(restore);
void restore(const cfloat* values,
             const cfloat* a,
             const cfloat* b,
             const cfloat* first,
             const cfloat* second,
             index length,
             cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(restore)(values, a, b, first, second, length, out);
}

HWY_EXPORT(accumulate);
float accumulate(const cfloat* values, index length, cfloat* sums)
{
    return HWY_DYNAMIC_DISPATCH(accumulate)(values, length, sums);
}

} // namespace gr::isac::kernel::simd
#endif
