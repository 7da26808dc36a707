// SPDX-License-Identifier: GPL-3.0-or-later
// Gaussian noise for the simulator.

#include "kernel/dsp/simd.h"
#include "kernel/dsp/simd/targets.h"

#include <cstring>

#define HWY_TARGET_INCLUDE "kernel/dsp/simd/noise.cc"
#include <hwy/foreach_target.h> // includes this file once more for each instruction set

#include "kernel/dsp/simd/kit.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::isac::kernel::simd::HWY_NAMESPACE {

using words = hn::RebindToUnsigned<floats>;
using word_state = registers<hn::Vec<words>, 4>;

//! The next 31 bits of each xoshiro128++ generator (Blackman and Vigna).
HWY_INLINE vec next_bits(word_state& s)
{
    const auto result = hn::RotateRight<25>(s[0] + s[3]) + s[0];
    const auto shifted = hn::ShiftLeft<9>(s[1]);
    s[2] = hn::Xor(s[2], s[0]);
    s[3] = hn::Xor(s[3], s[1]);
    s[1] = hn::Xor(s[1], s[2]);
    s[0] = hn::Xor(s[0], s[3]);
    s[2] = hn::Xor(s[2], shifted);
    s[3] = hn::RotateRight<21>(s[3]);
    const hn::RebindToSigned<floats> integers;
    return hn::ConvertTo(d, hn::BitCast(integers, hn::ShiftRight<1>(result)));
}

//! Box and Muller's transform, added to \p signal.
HWY_INLINE cvec plus_gaussian(const cvec& signal, float power, word_state& state)
{
    const vec uniform = hn::MulAdd(next_bits(state), hn::Set(d, 0x1p-31F), hn::Set(d, 0x1p-32F));
    const vec radius = hn::Sqrt(hn::Abs(hn::Log(d, uniform)) * hn::Set(d, power));
    constexpr auto half_turn = static_cast<float>(pi);
    const vec angle =
        hn::MulSub(next_bits(state), hn::Set(d, half_turn * 0x1p-30F), hn::Set(d, half_turn));
    return { hn::MulAdd(radius, hn::Cos(d, angle), signal.re),
             hn::MulAdd(radius, hn::Sin(d, angle), signal.im) };
}

void add_gaussian(
    const cfloat* in, float power, const generator_states& states, index length, cfloat* out)
{
    // Sample i always comes from generator i mod vector_width, whatever the vector size.
    for (index first = 0; first < vector_width; first += lanes) {
        word_state state(hn::Zero(words()));
        for (index word = 0; word < 4; ++word) {
            state[word] = hn::LoadU(words(), &states[word * vector_width + first]);
        }
        index i = first;
        for (; i + lanes <= length; i += vector_width) {
            store(plus_gaussian(load(in + i), power, state), out + i);
        }
        if (i < length) {
            std::array<cfloat, lanes> tail{};
            std::copy(in + i, in + length, tail.begin());
            store(plus_gaussian(load(tail.data()), power, state), tail.data());
            std::copy_n(tail.begin(), length - i, out + i);
        }
    }
}

} // namespace gr::isac::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::kernel::simd {

HWY_EXPORT(add_gaussian);
void add_gaussian(
    const cfloat* in, float power, const generator_states& states, index length, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(add_gaussian)(in, power, states, length, out);
}

} // namespace gr::isac::kernel::simd
#endif
