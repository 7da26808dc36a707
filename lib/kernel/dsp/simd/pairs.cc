// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/simd/pairs.h"
#include "kernel/dsp/simd/targets.h"

#define HWY_TARGET_INCLUDE "kernel/dsp/simd/pairs.cc"
#include <hwy/foreach_target.h> // includes this file once more for each instruction set

#include "kernel/dsp/simd/kit.h"

HWY_BEFORE_NAMESPACE();
namespace gr::isac::kernel::simd::HWY_NAMESPACE {

// Of G's trace. The first is added to its diagonal, which keeps the inverse within single
// precision. That shrinks a stream whose precision is the second by 1 %, so a lower one counts as
// 0.
constexpr float ridge = 1e-5F;
constexpr float least_precision = 1e-3F;

class equation_rows
{
public:
    HWY_INLINE explicit equation_rows(const normal_equations& sums) : d_sums(sums) {}

    HWY_INLINE index streams() const { return d_sums.transmitters; }
    HWY_INLINE index columns() const { return d_sums.transmitters + d_sums.channels; }

    HWY_INLINE cfloat* plain(index m, index j) const
    {
        return d_sums.first + (m * columns() + j) * d_sums.stride;
    }

    HWY_INLINE cfloat* timed(index m, index j) const { return plain(streams() + m, j); }

private:
    normal_equations d_sums;
};

void add_to_equations(const cfloat* y, const cfloat* x, float time, const normal_equations& sums)
{
    const equation_rows rows(sums);
    const index length = sums.length;
    const packed when(cfloat(time, time));
    for (index m = 0; m < rows.streams(); ++m) {
        const cfloat* own = x + m * length;
        for (index j = 0; j < rows.columns(); j = j == m ? rows.streams() : j + 1) {
            const cfloat* other = j <= m ? x + j * length : y + (j - rows.streams()) * length;
            cfloat* plain = rows.plain(m, j);
            cfloat* timed = rows.timed(m, j);
            along(
                length, ISAC_STEP {
                    const packed term = at(other) * conj(at(own));
                    at.put(at(plain) + term, plain);
                    at.put(by_parts(term, when, at(timed)), timed);
                });
        }
    }
}

//! Gauss-Jordan elimination in place, which turns [G | B] into [G⁻¹ | H]. G is positive definite,
//! so it needs no pivoting.
template <typename Cursor>
HWY_INLINE void eliminate(const Cursor& at, const equation_rows& rows)
{
    const packed one(cfloat(1, 0));
    for (index m = 0; m < rows.streams(); ++m) {
        const packed pivot = inverse(real_twice(at(rows.plain(m, m))));
        at.put(one, rows.plain(m, m));
        for (index j = 0; j < rows.columns(); ++j) {
            at.put(by_parts(at(rows.plain(m, j)), pivot), rows.plain(m, j));
        }
        for (index i = m == 0 ? 1 : 0; i < rows.streams(); i += i + 1 == m ? 2 : 1) {
            const packed factor = by_parts(at(rows.plain(i, m)), packed(cfloat(-1, -1)));
            at.put(packed(), rows.plain(i, m));
            for (index j = 0; j < rows.columns(); ++j) {
                at.put(times_onto(at(rows.plain(m, j)), factor, at(rows.plain(i, j))),
                       rows.plain(i, j));
            }
        }
    }
}

//! Fills in the upper triangles and adds the ridge. Returns the trace, as both parts.
template <typename Cursor>
HWY_INLINE packed complete(const Cursor& at, const equation_rows& rows)
{
    packed trace;
    for (index m = 0; m < rows.streams(); ++m) {
        trace = trace + real_twice(at(rows.plain(m, m)));
        for (index j = 0; j < m; ++j) {
            at.put(conj(at(rows.plain(m, j))), rows.plain(j, m));
            at.put(conj(at(rows.timed(m, j))), rows.timed(j, m));
        }
    }
    for (index m = 0; m < rows.streams(); ++m) {
        at.put(by_parts(trace, packed(cfloat(ridge, 0)), at(rows.plain(m, m))), rows.plain(m, m));
    }
    return trace;
}

template <typename Cursor>
HWY_INLINE void
write_solution(const Cursor& at, const equation_rows& rows, index stride, const pair_solution& to)
{
    const index streams = rows.streams();
    const index channels = rows.columns() - streams;
    for (index j = streams; j < rows.columns(); ++j) {
        for (index m = 0; m < streams; ++m) {
            packed explained;
            for (index i = 0; i < streams; ++i) {
                explained = times_onto(at(rows.timed(m, i)), at(rows.plain(i, j)), explained);
            }
            at.put(by_parts(explained, packed(cfloat(-1, -1)), at(rows.timed(m, j))),
                   rows.timed(m, j));
        }
        for (index m = 0; m < streams; ++m) {
            packed slope;
            for (index i = 0; i < streams; ++i) {
                slope = times_onto(at(rows.plain(m, i)), at(rows.timed(i, j)), slope);
            }
            const index row = (m * channels + j - streams) * stride;
            at.put(slope, to.slopes + row);
            at.put(at(rows.plain(m, j)), to.channels + row);
        }
    }
}

void solve_equations(const normal_equations& sums, const pair_solution& out)
{
    const equation_rows rows(sums);
    const pair_solution to = out;
    const index stride = sums.stride;
    const auto positive = [](vec part) HWY_ATTR {
        return hn::IfThenElseZero(part > hn::Zero(d), hn::Set(d, 1.0F));
    };
    along(
        sums.length, ISAC_STEP {
            const packed trace = complete(at, rows);
            eliminate(at, rows);
            write_solution(at, rows, stride, to);
            for (index m = 0; m < rows.streams(); ++m) {
                const packed precision =
                    by_parts(inverse(at(rows.plain(m, m))), packed(cfloat(1, 0)));
                const packed margin =
                    by_parts(trace, packed(cfloat(-least_precision, 0)), precision);
                at.put(by_parts(precision, each_part(margin, positive)),
                       to.precisions + m * stride);
            }
        });
}

void common_amplitude(const row_set& precisions, cfloat* out)
{
    const row_set rows = precisions;
    const packed share(cfloat(1 / static_cast<float>(rows.count), 0));
    const auto positive = [](vec part) HWY_ATTR {
        return hn::IfThenElseZero(part > hn::Zero(d), hn::Set(d, 1.0F));
    };
    along(
        rows.length, ISAC_STEP {
            packed variance;
            packed present = share;
            for (index m = 0; m < rows.count; ++m) {
                const packed own = at(rows.first + m * rows.stride);
                variance = variance + inverse(own);
                present = by_parts(present, each_part(own, positive));
            }
            at.put(inverse_root(by_parts(variance, present)), out);
        });
}

} // namespace gr::isac::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::kernel::simd {

HWY_EXPORT(add_to_equations);
void add_to_equations(const cfloat* y, const cfloat* x, float time, const normal_equations& sums)
{
    HWY_DYNAMIC_DISPATCH(add_to_equations)(y, x, time, sums);
}

HWY_EXPORT(solve_equations);
void solve_equations(const normal_equations& sums, const pair_solution& out)
{
    HWY_DYNAMIC_DISPATCH(solve_equations)(sums, out);
}

HWY_EXPORT(common_amplitude);
void common_amplitude(const row_set& precisions, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(common_amplitude)(precisions, out);
}

} // namespace gr::isac::kernel::simd
#endif
