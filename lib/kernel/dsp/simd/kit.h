// SPDX-License-Identifier: GPL-3.0-or-later
// Complex arithmetic on Highway's vectors. Highway reads this once for each instruction set.
#if defined(ISAC_SIMD_KIT) == defined(HWY_TARGET_TOGGLE)
#ifdef ISAC_SIMD_KIT
#undef ISAC_SIMD_KIT
#else
#define ISAC_SIMD_KIT
#endif

#include "kernel/dsp/matrix.h"

#include <hwy/highway.h>

#include <algorithm>
#include <array>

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

HWY_INLINE cvec plus(const cvec& a, const cvec& b) { return { a.re + b.re, a.im + b.im }; }
HWY_INLINE cvec minus(const cvec& a, const cvec& b) { return { a.re - b.re, a.im - b.im }; }
HWY_INLINE cvec plus_j(const cvec& a, const cvec& b) { return { a.re - b.im, a.im + b.re }; }
HWY_INLINE cvec minus_j(const cvec& a, const cvec& b) { return { a.re + b.im, a.im - b.re }; }

HWY_INLINE void store_split(const cvec& values, float* re, float* im)
{
    hn::StoreU(values.re, d, re);
    hn::StoreU(values.im, d, im);
}

// The rest is for values whose real and imaginary parts stay side by side, as in memory. That
// saves most shuffles. A packed holds `pairs` of them.

#if HWY_TARGET == HWY_SCALAR
constexpr index pairs = 1;

struct packed {
    cvec parts;

    HWY_INLINE packed() {} // NOLINT(modernize-use-equals-default): see cvec
    HWY_INLINE packed(vec re, vec im) : parts(re, im) {}
    HWY_INLINE explicit packed(cfloat value) : parts(broadcast(value)) {}
};

HWY_INLINE packed load_packed(const cfloat* values) { return packed(*values); }
HWY_INLINE cfloat sum_of(const packed& a) { return { total(a.parts.re), total(a.parts.im) }; }
HWY_INLINE void store_packed(const packed& a, cfloat* out) { *out = sum_of(a); }
HWY_INLINE packed swapped(const packed& a) { return { a.parts.im, a.parts.re }; }
HWY_INLINE packed real_twice(const packed& a) { return { a.parts.re, a.parts.re }; }
HWY_INLINE packed imaginary_twice(const packed& a) { return { a.parts.im, a.parts.im }; }
HWY_INLINE packed conj(const packed& a) { return { a.parts.re, hn::Neg(a.parts.im) }; }
HWY_INLINE packed minus_conj(const packed& a) { return { hn::Neg(a.parts.re), a.parts.im }; }

HWY_INLINE packed operator+(const packed& a, const packed& b)
{
    return { a.parts.re + b.parts.re, a.parts.im + b.parts.im };
}

HWY_INLINE packed by_parts(const packed& a, const packed& b)
{
    return { a.parts.re * b.parts.re, a.parts.im * b.parts.im };
}

HWY_INLINE packed by_parts(const packed& a, const packed& b, const packed& onto)
{
    return by_parts(a, b) + onto;
}

template <typename Function>
HWY_INLINE packed each_part(const packed& a, const Function& function)
{
    return { function(a.parts.re), function(a.parts.im) };
}
#else
constexpr index pairs = lanes / 2;

struct packed {
    vec parts;

    HWY_INLINE packed() : parts(hn::Zero(d)) {}
    HWY_INLINE explicit packed(vec values) : parts(values) {}
    HWY_INLINE explicit packed(cfloat value)
        : parts(hn::OddEven(hn::Set(d, value.imag()), hn::Set(d, value.real())))
    {
    }
};

HWY_INLINE packed load_packed(const cfloat* values)
{
    return packed(hn::LoadU(d, reinterpret_cast<const float*>(values)));
}

HWY_INLINE cfloat sum_of(const packed& a)
{
    return { total(hn::OddEven(hn::Zero(d), a.parts)), total(hn::OddEven(a.parts, hn::Zero(d))) };
}

HWY_INLINE void store_packed(const packed& a, cfloat* out)
{
    hn::StoreU(a.parts, d, reinterpret_cast<float*>(out));
}

HWY_INLINE packed swapped(const packed& a) { return packed(hn::Reverse2(d, a.parts)); }
HWY_INLINE packed real_twice(const packed& a) { return packed(hn::DupEven(a.parts)); }
HWY_INLINE packed imaginary_twice(const packed& a) { return packed(hn::DupOdd(a.parts)); }

HWY_INLINE packed conj(const packed& a)
{
    return packed(hn::Xor(a.parts, packed(cfloat(0.0F, -0.0F)).parts));
}

HWY_INLINE packed minus_conj(const packed& a)
{
    return packed(hn::Xor(a.parts, packed(cfloat(-0.0F, 0.0F)).parts));
}

HWY_INLINE packed operator+(const packed& a, const packed& b) { return packed(a.parts + b.parts); }

//! Real parts times real parts, and imaginary parts times imaginary parts.
HWY_INLINE packed by_parts(const packed& a, const packed& b) { return packed(a.parts * b.parts); }

HWY_INLINE packed by_parts(const packed& a, const packed& b, const packed& onto)
{
    return packed(hn::MulAdd(a.parts, b.parts, onto.parts));
}

template <typename Function>
HWY_INLINE packed each_part(const packed& a, const Function& function)
{
    return packed(function(a.parts));
}
#endif

HWY_INLINE packed operator*(const packed& a, const packed& b)
{
    return by_parts(swapped(a), minus_conj(imaginary_twice(b)), by_parts(a, real_twice(b)));
}

//! a·b + onto. A \p b that does not change in a loop is shuffled only once.
HWY_INLINE packed times_onto(const packed& a, const packed& b, const packed& onto)
{
    return by_parts(swapped(a), minus_conj(imaginary_twice(b)), by_parts(a, real_twice(b), onto));
}

//! |a|², as both parts.
HWY_INLINE packed norm_twice(const packed& a)
{
    const packed squares = by_parts(a, a);
    return squares + swapped(squares);
}

//! 1/part, or 0 for a part that is not positive.
HWY_INLINE packed inverse(const packed& a)
{
    return each_part(a, [](vec part) HWY_ATTR {
        return hn::IfThenElseZero(part > hn::Zero(d), hn::Set(d, 1.0F) / part);
    });
}

//! 1/√part, or 0 for a part that is not positive.
HWY_INLINE packed inverse_root(const packed& a)
{
    return each_part(a, [](vec part) HWY_ATTR {
        return hn::IfThenElseZero(part > hn::Zero(d), hn::Set(d, 1.0F) / hn::Sqrt(part));
    });
}

//! Σ conj(a)·b
struct inner_sum {
    packed straight;
    packed crossed;

    HWY_INLINE inner_sum() {} // NOLINT(modernize-use-equals-default): see cvec

    HWY_INLINE void add(const packed& a, const packed& b)
    {
        straight = by_parts(a, b, straight);
        crossed = by_parts(a, swapped(b), crossed);
    }

    HWY_INLINE packed lanewise() const
    {
        const packed real_parts = straight + swapped(straight);
        const packed imaginary_parts = minus_conj(crossed) + swapped(minus_conj(crossed));
        return by_parts(
            real_parts, packed(cfloat(1, 0)), by_parts(imaginary_parts, packed(cfloat(0, -1))));
    }

    HWY_INLINE cfloat value() const { return sum_of(lanewise()); }
};

//! Where a loop stands in its vectors. Unless it is \p Whole, it has zeros past their end.
template <bool Whole>
struct cursor {
    index first;
    index size;

    HWY_INLINE packed operator()(const cfloat* values) const
    {
        if constexpr (Whole) {
            return load_packed(values + first);
        }
#if HWY_TARGET != HWY_SCALAR && !HWY_MEM_OPS_MIGHT_FAULT
        return packed(hn::MaskedLoad(
            hn::FirstN(d, 2 * size), d, reinterpret_cast<const float*>(values + first)));
#else
        std::array<cfloat, pairs> padded{};
        std::copy_n(values + first, size, padded.begin());
        return load_packed(padded.data());
#endif
    }

    HWY_INLINE void put(const packed& values, cfloat* out) const
    {
        if constexpr (Whole) {
            store_packed(values, out + first);
            return;
        }
#if HWY_TARGET != HWY_SCALAR && !HWY_MEM_OPS_MIGHT_FAULT
        hn::BlendedStore(
            values.parts, hn::FirstN(d, 2 * size), d, reinterpret_cast<float*>(out + first));
#else
        std::array<cfloat, pairs> padded{};
        store_packed(values, padded.data());
        std::copy_n(padded.begin(), size, out + first);
#endif
    }
};

/*!
 * Calls step(cursor, turn) along vectors of this \p length.
 *
 * The turn is 0 and 1 in turn, so that a sum can be kept in two parts that do not wait for each
 * other.
 */
template <typename Step>
HWY_INLINE void along(index length, const Step& step)
{
    index i = 0;
    for (; i + 2 * pairs <= length; i += 2 * pairs) {
        step(cursor<true>{ i, pairs }, 0);
        step(cursor<true>{ i + pairs, pairs }, 1);
    }
    if (i + pairs <= length) {
        step(cursor<true>{ i, pairs }, 0);
        i += pairs;
    }
    if (i < length) {
        step(cursor<false>{ i, length - i }, 1);
    }
}

// A step of along(). It needs the instruction set's attribute, as any function does.
#undef ISAC_STEP
#define ISAC_STEP [&](auto at, [[maybe_unused]] index turn) HWY_ATTR __attribute__((always_inline))

} // namespace gr::isac::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
