// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/dsp/hann_taper.h"
#include "kernel/dsp/vectors.h"
#include "kernel/reference/waveform.h"

#include <utility>

namespace gr::isac::kernel {

/*!
 * Power against delay, of Y/x under a Hann taper, scaled so that noise keeps its power.
 *
 * An echo fills a few delays. Whatever is no copy of x fills them all, and raises the floor.
 */
class delay_spectrum
{
public:
    delay_spectrum(index subcarriers, index points_per_sample)
        : d_taper(subcarriers),
          d_weights(subcarriers),
          d_fft(points_per_sample * subcarriers),
          d_powers(d_fft.size())
    {
    }

    //! Prepares for symbols that were sent as \p x.
    void expect(const cvector& x)
    {
        constexpr auto faintest = static_cast<float>(faintest_inverted);
        const double mean = quick_energy(x) / real(count(x));
        const float* hann = d_taper.over(x.data());
        const auto unit = static_cast<float>(mean > 0 ? 1 / std::sqrt(mean) : 0);
        const double gain =
            simd::invert(x.data(), unit, hann, faintest, count(x), d_weights.data())[0];
        scale(d_weights, gain > 0 ? 1 / std::sqrt(gain) : 0, d_weights);
    }

    //! The power at each delay, from zero up, of one channel's \p y [S].
    const std::vector<float>& of(const cvector& y)
    {
        simd::weigh(y.data(), d_weights.data(), count(y), d_fft.in());
        std::fill(d_powers.begin(), d_powers.end(), 0.0F);
        simd::add_powers(d_fft.run(), 1, d_fft.size(), d_powers.data());
        return d_powers;
    }

    /*!
     * The power on a subcarrier of what is no echo.
     *
     * Noise powers are exponentially distributed, so those below c times the floor have a mean of
     * 1 − c/(eᶜ − 1) times the floor. This is iterated, starting from the mean of all. It is
     * quicker than a median, and echoes bias it hardly more.
     */
    double floor_of(const cvector& y)
    {
        constexpr float cut = 3;        // c: it keeps 95 % of the noise's bins
        constexpr double settled = 0.9; // a round that lowers the floor less has shed the echoes
        constexpr int most_rounds = 16; // bounds the cost
        const double kept_share = 1 - cut / std::expm1(cut);
        const std::vector<float>& powers = of(y);
        const float* values = powers.data();
        const index size = count(powers);
        double floor = std::numeric_limits<float>::max() / (2 * cut);
        for (int round = 0; round < most_rounds; ++round) {
            const auto highest = static_cast<float>(cut * floor);
            float total = 0;
            float number = 0;
#pragma omp simd reduction(+ : total, number)
            for (index i = 0; i < size; ++i) {
                const float below = values[i] < highest ? 1 : 0;
                total += below * values[i];
                number += below;
            }
            const double before =
                std::exchange(floor, number > 0 ? total / number / kept_share : 0);
            if (round > 1 && floor >= settled * before) {
                break;
            }
        }
        return floor;
    }

    //! The taper halves the independent values, and the cut uses half of what a mean would.
    static constexpr double floor_inefficiency = 4;

private:
    hann_taper d_taper;
    cvector d_weights;
    fourier d_fft;
    std::vector<float> d_powers;
};

} // namespace gr::isac::kernel
