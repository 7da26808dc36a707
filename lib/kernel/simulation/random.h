// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

#include <cstdint>

namespace gr::isac::kernel {

//! Blocks that share a seed still draw independent numbers.
enum class random_stream : std::uint64_t {
    symbols = 1,
    scene,
    kappa,
    drift,
    jump,
    noise,
    leakage,
    passband,
    phase_noise,
    images,
    dc,
    tones,
    packets,
    transmit_filters
};

//! SplitMix64, started afresh for each frame so that batching cannot change a draw.
class random_numbers
{
public:
    random_numbers(std::uint64_t seed, random_stream stream, std::uint64_t frame) : d_state(seed)
    {
        d_state = bits() ^ static_cast<std::uint64_t>(stream);
        d_state = bits() ^ frame;
        d_state = bits();
    }

    std::uint64_t bits()
    {
        std::uint64_t z = d_state += 0x9e3779b97f4a7c15U;
        z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
        z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
        return z ^ (z >> 31U);
    }

    double uniform(double min = 0, double max = 1)
    {
        return min + (max - min) * static_cast<double>(bits() >> 11U) * 0x1p-53;
    }

    //! Circular, of unit power.
    cdouble gaussian()
    {
        const double radius = std::sqrt(-std::log1p(-uniform()));
        return radius * phasor(uniform());
    }

private:
    std::uint64_t d_state;
};

} // namespace gr::isac::kernel
