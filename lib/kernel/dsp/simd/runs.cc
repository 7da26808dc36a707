// SPDX-License-Identifier: GPL-3.0-or-later
// The loops over a run of frames: clutter, the Doppler transform, and beams of its cells.

#include "kernel/dsp/simd.h"
#include "kernel/dsp/simd/targets.h"

#define HWY_TARGET_INCLUDE "kernel/dsp/simd/runs.cc"
#include <hwy/foreach_target.h> // includes this file once more for each instruction set

#include "kernel/dsp/simd/kit.h"

#include <hwy/cache_control.h>

HWY_BEFORE_NAMESPACE();
namespace gr::isac::kernel::simd::HWY_NAMESPACE {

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
    constexpr index together = 4; // sums, so that no addition waits for the one before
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
    const strip_transform job = given; // a copy, which the compiler knows no store can change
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
    constexpr index part = 16; // rows: the last two radix-4 stages
    const index first_step = job.size / longest;
    for (index start = 0; start < job.size; start += part) {
        for (index length = longest, step = first_step; length > 4; length /= 4, step *= 4) {
            if ((start & (length - 1)) == 0) {
                quarter<false>(rows + start * strip_row, length, length, job.twiddles, step);
            }
        }
        for (index first = start; first < std::min(start + part, job.size); first += 4) {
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
    const filter_bank bank = given_bank; // copies, which the compiler knows no store can change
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

//! \p Elements is their number, or 0 for any. With a fixed one, the loops unroll into registers.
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
    constexpr index rows_ahead = 4; // listed rows are scattered, so the hardware cannot prefetch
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

} // namespace gr::isac::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::kernel::simd {

HWY_EXPORT(sum_rows);
void sum_rows(const strided_rows& in, const cfloat* factors, float* out)
{
    HWY_DYNAMIC_DISPATCH(sum_rows)(in, factors, out);
}

HWY_EXPORT(add_rows);
void add_rows(const float* in, const cfloat& factor, index rows, index length, float* out)
{
    HWY_DYNAMIC_DISPATCH(add_rows)(in, factor, rows, length, out);
}

HWY_EXPORT(share_out_sum);
void share_out_sum(float* values, const float* shares, index rows, index length)
{
    HWY_DYNAMIC_DISPATCH(share_out_sum)(values, shares, rows, length);
}

HWY_EXPORT(transform_strip);
void transform_strip(const strip_transform& job, float* rows, float* out)
{
    HWY_DYNAMIC_DISPATCH(transform_strip)(job, rows, out);
}

HWY_EXPORT(split_bands);
void split_bands(const filter_bank& bank,
                 const strided_rows& in,
                 index middle,
                 float* scratch,
                 float* out,
                 index stride)
{
    HWY_DYNAMIC_DISPATCH(split_bands)(bank, in, middle, scratch, out, stride);
}

HWY_EXPORT(rows_over);
index rows_over(const float* strip, const float* scales, index rows, float least, index* numbers)
{
    return HWY_DYNAMIC_DISPATCH(rows_over)(strip, scales, rows, least, numbers);
}

HWY_EXPORT(add_listed);
void add_listed(const float* in, const cfloat& factor, const row_list& rows, float* out)
{
    HWY_DYNAMIC_DISPATCH(add_listed)(in, factor, rows, out);
}

HWY_EXPORT(strongest_beams);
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

} // namespace gr::isac::kernel::simd
#endif
