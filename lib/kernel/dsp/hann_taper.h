// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel {

//! A Hann taper from the lowest subcarrier that x uses to the highest. over(x) gives its S values.
class hann_taper
{
public:
    static constexpr double loss = 1.5; //!< its noise bandwidth

    explicit hann_taper(index subcarriers) : d_values(subcarriers) {}

    const float* over(const cfloat* x)
    {
        std::array<index, 2> band{ 0, count(d_values) - 1 };
        while (band[0] < band[1] && std::norm(x[band[0]]) == 0) {
            ++band[0];
        }
        while (band[0] < band[1] && std::norm(x[band[1]]) == 0) {
            --band[1];
        }
        if (band != d_band) {
            d_band = band;
            for (index s = 0; s < count(d_values); ++s) {
                const double phase = pi * real(s - band[0] + 1) / real(band[1] - band[0] + 2);
                d_values[s] = static_cast<float>(square(std::sin(phase)));
            }
        }
        return d_values.data();
    }

    //! The lowest and highest subcarrier in use, as last seen.
    const std::array<index, 2>& band() const { return d_band; }

private:
    std::array<index, 2> d_band{ -1, -1 };
    std::vector<float> d_values;
};

} // namespace gr::isac::kernel
