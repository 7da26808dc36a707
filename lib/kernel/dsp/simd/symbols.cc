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

HWY_INLINE float both_parts(const packed& values)
{
    const cfloat parts = sum_of(values);
    return parts.real() + parts.imag();
}

HWY_INLINE packed twice(float value) { return packed(cfloat(value, value)); }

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
    return both_parts(sums[0] + sums[1]);
}

void delay_symbol(
    const cfloat* x, const ramp_series& series, index length, cfloat* ramp, cfloat* out)
{
    const cfloat* base = series.base;
    const cfloat* radians = series.radians;
    const packed second(cfloat(-series.further * series.further / 2, 0));
    const packed first(cfloat(0, -series.further));
    const packed one(cfloat(1, 0));
    along(
        length, ISAC_STEP {
            const packed factor = by_parts(by_parts(at(radians), second, first), at(radians), one);
            const packed whole = at(base) * factor;
            at.put(at(x) * whole, out);
            at.put(whole, ramp);
        });
}

//! Σ y[n] ⊙ combiners[n], and Σ y[n]² by parts. The crossed products are swapped only once.
template <typename Cursor>
HWY_INLINE packed
combined_at(const Cursor& at, const row_set& y, const cfloat* combiners, packed& squares)
{
    packed straight = by_parts(at(y.first), real_twice(at(combiners)));
    packed crossed = by_parts(at(y.first), imaginary_twice(at(combiners)));
    squares = by_parts(at(y.first), at(y.first));
    for (index row = y.stride; row < y.count * y.stride; row += y.stride) {
        const packed value = at(y.first + row);
        const packed factor = at(combiners + row);
        straight = by_parts(value, real_twice(factor), straight);
        crossed = by_parts(value, imaginary_twice(factor), crossed);
        squares = by_parts(value, value, squares);
    }
    return straight + minus_conj(swapped(crossed));
}

std::array<cfloat, 2> probe_path(const row_set& y,
                                 const cfloat* combiners,
                                 const mixture& path,
                                 const cfloat* still,
                                 const cfloat* taper)
{
    const row_set rows = y;
    const mixture sent = path;
    inner_sum seen;
    inner_sum expected;
    along(
        rows.length, ISAC_STEP {
            packed unused;
            const packed probe = by_parts(combined_at(at, sent.x, sent.gains, unused), at(taper));
            seen.add(probe, combined_at(at, rows, combiners, unused));
            expected.add(probe, combined_at(at, sent.x, still, unused));
        });
    return { seen.value(), expected.value() };
}

void add_response(
    const row_set& y, const cfloat* response, const cfloat& factor, cfloat* x, cfloat* out)
{
    const row_set rows = y;
    const packed by(factor);
    along(
        rows.length, ISAC_STEP {
            const packed turned = at(x) * by;
            at.put(turned, x);
            for (index row = 0; row < rows.count * rows.stride; row += rows.stride) {
                at.put(times_onto(at(response + row), turned, at(rows.first + row)), out + row);
            }
        });
}

//! So many terms and rows at once, whose sums all stay in registers.
template <index Terms, index Rows>
HWY_INLINE void remove_some(const term* terms, index stride, index length, cfloat* values)
{
    std::array<term, Terms> own{};
    std::copy_n(terms, Terms, own.begin());
    registers<inner_sum, Terms * Rows> sums(inner_sum{});
    along(
        length, ISAC_STEP {
            for (index i = 0; i < Terms * Rows; ++i) {
                sums[i].add(at(values + i / Terms * stride), at(own[i % Terms].dual));
            }
        });
    registers<packed, Terms * Rows> amplitudes(packed{});
    for (index i = 0; i < Terms * Rows; ++i) {
        amplitudes[i] = packed(-std::conj(sums[i].value()));
    }
    along(
        length, ISAC_STEP {
            registers<packed, Terms> vectors(packed{});
            for (index j = 0; j < Terms; ++j) {
                vectors[j] = at(own[j].vector);
            }
            for (index row = 0; row < Rows; ++row) {
                packed value = at(values + row * stride);
                for (index j = 0; j < Terms; ++j) {
                    value = times_onto(vectors[j], amplitudes[row * Terms + j], value);
                }
                at.put(value, values + row * stride);
            }
        });
}

template <index Terms>
HWY_INLINE void remove_from_rows(const term* terms, const row_set& values, cfloat* out)
{
    constexpr index together = lanes == vector_width ? 4 : 2; // AVX-512 has twice the registers
    index row = 0;
    for (; row + together <= values.count; row += together) {
        remove_some<Terms, together>(
            terms, values.stride, values.length, out + row * values.stride);
    }
    for (; row < values.count; ++row) {
        remove_some<Terms, 1>(terms, values.stride, values.length, out + row * values.stride);
    }
}

void remove_terms(const term* terms, index count, const row_set& values, cfloat* out)
{
    for (index j = 0; j + 1 < count; j += 2) {
        remove_from_rows<2>(terms + j, values, out);
    }
    if (count % 2 == 1) {
        remove_from_rows<1>(terms + count - 1, values, out);
    }
}

float combine(const row_set& residual,
              const cfloat* combiners,
              const cfloat* weights,
              const path_rows& out)
{
    const row_set rows = residual;
    const path_rows to = out;
    packed energy;
    along(
        rows.length, ISAC_STEP {
            packed squares;
            at.put(combined_at(at, rows, combiners, squares), to.combined);
            energy = by_parts(squares, at(weights), energy);
            at.put(combined_at(at, to.sent.x, to.sent.gains, squares), to.path);
            at.put(packed(), to.terms);
        });
    return both_parts(energy);
}

line_sums fit_line(const row_set& v, const cfloat* u, const cfloat* t, const line_weights& by)
{
    const line_weights rows = by;
    const cfloat* paths = v.first;
    registers<packed, 3> moments(packed{});
    inner_sum plain;
    inner_sum tilted;
    packed taken;
    for (index row = 0; row < v.count * v.stride; row += v.stride) {
        along(
            v.length, ISAC_STEP {
                const packed path = at(paths + row);
                const packed left = by_parts(at(t + row), twice(-1), at(u + row));
                const packed tapered = by_parts(path, at(rows.taper));
                const packed sloped = by_parts(tapered, at(rows.frequency));
                moments[0] = by_parts(tapered, path, moments[0]);
                moments[1] = by_parts(sloped, path, moments[1]);
                moments[2] = by_parts(sloped, by_parts(path, at(rows.frequency)), moments[2]);
                plain.add(tapered, left);
                tilted.add(sloped, left);
                taken =
                    by_parts(by_parts(at(t + row), at(rows.weights)), at(u + row) + left, taken);
            });
    }
    return { { both_parts(moments[0]), both_parts(moments[1]), both_parts(moments[2]) },
             plain.value(),
             tilted.value(),
             both_parts(taken) };
}

void add_line(const cfloat* v,
              const cfloat& a,
              const cfloat& b,
              const cfloat* frequency,
              index length,
              cfloat* out)
{
    const packed offset(a);
    const packed slope(b);
    along(
        length, ISAC_STEP {
            at.put(times_onto(at(v), by_parts(at(frequency), slope, offset), at(out)), out);
        });
}

cfloat start_walk(const walk_job& job)
{
    const walk_job rows = job;
    packed total;
    along(
        rows.b.length, ISAC_STEP {
            packed products;
            packed powers;
            for (index row = 0; row < rows.b.count * rows.b.stride; row += rows.b.stride) {
                const packed b = at(rows.b.first + row);
                products = by_parts(b, at(rows.u + row), products);
                powers = by_parts(b, b, powers);
            }
            const packed local = by_parts(products + swapped(products),
                                          packed(cfloat(1, 0)),
                                          by_parts(powers + swapped(powers), packed(cfloat(0, 1))));
            at.put(local, rows.local[0]);
            total = total + local;
        });
    return sum_of(total);
}

void remove_walk(const walk_job& job, index reach)
{
    const walk_job rows = job;
    const index length = rows.b.length;
    const index end = rows.b.count * rows.b.stride;
    cfloat* from = rows.local[0];
    cfloat* to = rows.local[1];
    // Kernels of 1, 2, 1 at spacings that double make a triangle.
    for (index apart = 1; apart < reach; apart *= 2, std::swap(from, to)) {
        along(
            length, ISAC_STEP {
                at.put(by_parts(at(from), twice(2), at(from - apart) + at(from + apart)), to);
            });
    }
    packed along_b;
    packed energy;
    along(
        length, ISAC_STEP {
            const packed walk = by_parts(real_twice(at(from)), inverse(imaginary_twice(at(from))));
            packed powers;
            for (index row = 0; row < end; row += rows.b.stride) {
                powers = by_parts(at(rows.b.first + row), at(rows.b.first + row), powers);
            }
            along_b = by_parts(walk, powers, along_b);
            energy = energy + powers;
            at.put(walk, to);
        });
    const float whole = both_parts(energy);
    const packed less_mean = twice(whole > 0 ? -both_parts(along_b) / whole : 0);
    for (index row = 0; row < end; row += rows.b.stride) {
        along(
            length, ISAC_STEP {
                const packed term = by_parts(at(rows.b.first + row), at(to) + less_mean);
                at.put(at(rows.estimate + row) + term, rows.estimate + row);
                at.put(by_parts(term, twice(-1), at(rows.u + row)), rows.u + row);
            });
    }
}

void write_frame(const frame_parts& parts, cfloat* y, cfloat* x)
{
    const frame_parts in = parts;
    const row_set rows = in.residual;
    const index block = rows.count * rows.stride;
    const packed carrier(in.turn);
    const packed echoes_turn(in.echoes_turn);
    const cfloat* first_sent = in.sent[0];
    along(
        rows.length, ISAC_STEP {
            const packed back = conj(at(in.ramp) * carrier);
            const packed sent = at(first_sent) * echoes_turn;
            at.put(at(first_sent) * at(in.gains.first), x);
            for (index n = 0; n < rows.count; ++n) {
                const index row = n * rows.stride;
                packed value = at(rows.first + row);
                for (index k = 0; k < in.terms.count; ++k) {
                    const packed less = by_parts(at(in.terms.first + k * rows.stride), twice(-1));
                    value = times_onto(at(in.directions + k * block + row), less, value);
                }
                at.put(
                    times_onto(value * back, at(in.equalisers + row), at(in.echoes + row) * sent),
                    y + n * rows.length);
            }
        });
    for (index m = 1; m < in.gains.count; ++m) {
        const cfloat* own = in.sent[m];
        const cfloat* echoes = in.echoes + m * block;
        along(
            rows.length, ISAC_STEP {
                const packed sent = at(own) * echoes_turn;
                at.put(at(own) * at(in.gains.first + m * rows.stride), x + m * rows.length);
                for (index n = 0; n < rows.count; ++n) {
                    cfloat* out = y + n * rows.length;
                    at.put(times_onto(at(echoes + n * rows.stride), sent, at(out)), out);
                }
            });
    }
}

void apply_curve(const cfloat* coefficients, index terms, float knee, index length, cfloat* values)
{
    along(
        length, ISAC_STEP {
            const packed power = norm_twice(at(values));
            const packed v = by_parts(power + twice(-knee), inverse(power + twice(knee)));
            packed gain(coefficients[terms - 1]);
            for (index k = terms - 2; k >= 0; --k) {
                gain = by_parts(gain, v, packed(coefficients[k]));
            }
            at.put(at(values) * gain, values);
        });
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

HWY_EXPORT(delay_symbol);
void delay_symbol(
    const cfloat* x, const ramp_series& series, index length, cfloat* ramp, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(delay_symbol)(x, series, length, ramp, out);
}

HWY_EXPORT(probe_path);
std::array<cfloat, 2> probe_path(const row_set& y,
                                 const cfloat* combiners,
                                 const mixture& path,
                                 const cfloat* still,
                                 const cfloat* taper)
{
    return HWY_DYNAMIC_DISPATCH(probe_path)(y, combiners, path, still, taper);
}

HWY_EXPORT(add_response);
void add_response(
    const row_set& y, const cfloat* response, const cfloat& factor, cfloat* x, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(add_response)(y, response, factor, x, out);
}

HWY_EXPORT(remove_terms);
void remove_terms(const term* terms, index count, const row_set& values, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(remove_terms)(terms, count, values, out);
}

HWY_EXPORT(combine);
float combine(const row_set& residual,
              const cfloat* combiners,
              const cfloat* weights,
              const path_rows& out)
{
    return HWY_DYNAMIC_DISPATCH(combine)(residual, combiners, weights, out);
}

HWY_EXPORT(fit_line);
line_sums fit_line(const row_set& v, const cfloat* u, const cfloat* t, const line_weights& by)
{
    return HWY_DYNAMIC_DISPATCH(fit_line)(v, u, t, by);
}

HWY_EXPORT(add_line);
void add_line(const cfloat* v,
              const cfloat& a,
              const cfloat& b,
              const cfloat* frequency,
              index length,
              cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(add_line)(v, a, b, frequency, length, out);
}

HWY_EXPORT(start_walk);
cfloat start_walk(const walk_job& job) { return HWY_DYNAMIC_DISPATCH(start_walk)(job); }

HWY_EXPORT(remove_walk);
void remove_walk(const walk_job& job, index reach)
{
    HWY_DYNAMIC_DISPATCH(remove_walk)(job, reach);
}

HWY_EXPORT(write_frame);
void write_frame(const frame_parts& parts, cfloat* y, cfloat* x)
{
    HWY_DYNAMIC_DISPATCH(write_frame)(parts, y, x);
}

HWY_EXPORT(apply_curve);
void apply_curve(const cfloat* coefficients, index terms, float knee, index length, cfloat* values)
{
    HWY_DYNAMIC_DISPATCH(apply_curve)(coefficients, terms, knee, length, values);
}

} // namespace gr::isac::kernel::simd
#endif
