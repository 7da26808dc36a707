// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/simd/sums.h"
#include "kernel/dsp/simd/targets.h"

#include <cstdint>

#define HWY_TARGET_INCLUDE "kernel/dsp/simd/sums.cc"
#include <hwy/foreach_target.h> // includes this file once more for each instruction set

#include "kernel/dsp/simd/kit.h"

HWY_BEFORE_NAMESPACE();
namespace gr::isac::kernel::simd::HWY_NAMESPACE {

//! The rows of the sums, each aligned. Row 0 is of |x|², and row n + 1 of channel n.
class sum_rows
{
public:
    HWY_INLINE explicit sum_rows(const symbol_sums& sums)
        : d_stride(round_up(sums.length, vector_width))
    {
        constexpr std::uintptr_t line = vector_width * sizeof(float);
        const std::uintptr_t past = reinterpret_cast<std::uintptr_t>(sums.room) % line;
        const std::uintptr_t skipped = (line - past) % line / sizeof(cfloat);
        d_first = sums.room + skipped;
    }

    HWY_INLINE cfloat* plain(index row) const { return d_first + 2 * row * d_stride; }
    HWY_INLINE cfloat* timed(index row) const { return plain(row) + d_stride; }

private:
    cfloat* d_first;
    index d_stride;
};

void add_to_sums(const cfloat* y, const cfloat* x, float time, const symbol_sums& sums)
{
    const sum_rows rows(sums);
    const index channels = sums.channels;
    const index length = sums.length;
    const packed when(cfloat(time, time));
    along(
        length, ISAC_STEP {
            const packed matched = conj(at(x));
            for (index row = 0; row <= channels; ++row) {
                const packed term =
                    row == 0 ? norm_twice(matched) : at(y + (row - 1) * length) * matched;
                at.put(at(rows.plain(row)) + term, rows.plain(row));
                at.put(by_parts(term, when, at(rows.timed(row))), rows.timed(row));
            }
        });
}

void take_sums(const symbol_sums& sums, cfloat* y, cfloat* x, cfloat* slope)
{
    const sum_rows rows(sums);
    const index channels = sums.channels;
    const index length = sums.length;
    along(
        length, ISAC_STEP {
            const packed scale = inverse_root(at(rows.plain(0)));
            const packed earlier = by_parts(by_parts(at(rows.timed(0)), scale),
                                            by_parts(scale, packed(cfloat(-1, -1))));
            at.put(by_parts(by_parts(at(rows.plain(0)), scale), packed(cfloat(1, 0))), x);
            for (index n = 0; n < channels; ++n) {
                const packed plain = at(rows.plain(n + 1));
                at.put(by_parts(plain, scale), y + n * length);
                if (slope != nullptr) {
                    at.put(by_parts(by_parts(plain, earlier, at(rows.timed(n + 1))), scale),
                           slope + n * length);
                }
            }
        });
    std::fill(rows.plain(0), rows.plain(channels + 1), 0);
}

void clear_below(float least, index length, cfloat* values)
{
    const auto reaches = [least](vec power) HWY_ATTR {
        return hn::IfThenElseZero(power >= hn::Set(d, least), hn::Set(d, 1.0F));
    };
    along(
        length, ISAC_STEP {
            at.put(by_parts(at(values), each_part(norm_twice(at(values)), reaches)), values);
        });
}

} // namespace gr::isac::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::kernel::simd {

HWY_EXPORT(add_to_sums);
void add_to_sums(const cfloat* y, const cfloat* x, float time, const symbol_sums& sums)
{
    HWY_DYNAMIC_DISPATCH(add_to_sums)(y, x, time, sums);
}

HWY_EXPORT(take_sums);
void take_sums(const symbol_sums& sums, cfloat* y, cfloat* x, cfloat* slope)
{
    HWY_DYNAMIC_DISPATCH(take_sums)(sums, y, x, slope);
}

HWY_EXPORT(clear_below);
void clear_below(float least, index length, cfloat* values)
{
    HWY_DYNAMIC_DISPATCH(clear_below)(least, length, values);
}

} // namespace gr::isac::kernel::simd
#endif
