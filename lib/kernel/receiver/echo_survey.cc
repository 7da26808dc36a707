// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/delay_spectrum.h"
#include <gnuradio/isac/kernel/echo_survey.h>

#include <spdlog/fmt/fmt.h>

namespace gr::isac::kernel {
namespace {

constexpr index points = 4; // in a sample
// An echo stands this many times as far over the median as the highest peak where none can be.
// Noise from one direction, the worst kind, does so in one frame of 3,000.
constexpr double echo_margin = 2;
constexpr index widest_skew = 8 * points;
constexpr double least_skew = 0.2; // samples: it costs 0.15 dB
// In amplitude, over the median. Noise passes the first at one delay in 500, and all its odd
// spikes together stay below the second.
constexpr double echo_height = 3;
constexpr double heard_height = 5;
// Scatterers that fade differently from element to element match at no shift. A skew must
// take away all but this share of the mismatch.
constexpr double unexplained_share = 0.3;

} // namespace

struct echo_survey::state {
    index channels;
    index subcarriers;
    index first; // of the window's points
    index end;
    delay_spectrum spectrum;
    int echoes = 0;
    reals floors;                            // in amplitude, of each channel of each frame
    std::vector<std::vector<reals>> heights; // [frame][channel][point about the window]

    bool has_echo(const reals& powers) const
    {
        const index size = count(powers);
        const double usual = median(powers);
        const auto highest = [&](index from, index to) {
            double top = 0;
            for (index i = from; i < to; ++i) {
                top = std::max(top, powers[modulo(i, size)] - usual);
            }
            return top;
        };
        const index width = 2 * size / 5;
        return highest(first, std::min(end, first + width)) >
               echo_margin * highest(first + size / 2, first + size / 2 + width);
    }

    //! How well channel \p n matches channel \p lead at each shift.
    reals matches(index n, index lead) const
    {
        reals sums(2 * widest_skew + 1);
        for (const auto& frame : heights) {
            const index length = count(frame[lead]);
            for (index i = 0; i < length; ++i) {
                for (index k = 0; k < count(sums) && frame[lead][i] > 0; ++k) {
                    const index at = i + k - widest_skew;
                    sums[k] += at >= 0 && at < length ? frame[n][at] * frame[lead][i] : 0;
                }
            }
        }
        return sums;
    }
};

echo_survey::echo_survey(const parameters& params)
{
    const double unit = points / params.checked().range_resolution_m();
    d_state = std::make_unique<state>(state{ params.elements,
                                             params.subcarriers,
                                             floor_index(params.range_m[0] * unit),
                                             ceil_index(params.range_m[1] * unit) + 1,
                                             delay_spectrum(params.subcarriers, points),
                                             0,
                                             {},
                                             {} });
}

echo_survey::~echo_survey() = default;

void echo_survey::add(const cfloat* y, const cfloat* x)
{
    state& s = *d_state;
    if (!std::isfinite(simd::energy(y, s.channels * s.subcarriers) +
                       simd::energy(x, s.subcarriers))) {
        return;
    }
    s.spectrum.expect(cvector(x, x + s.subcarriers));
    const index size = points * s.subcarriers;
    reals total(size);
    auto& heights = s.heights.emplace_back();
    for (index n = 0; n < s.channels; ++n, y += s.subcarriers) {
        const auto& powers = s.spectrum.of(cvector(y, y + s.subcarriers));
        std::transform(powers.begin(), powers.end(), total.begin(), total.begin(), std::plus());
        const double floor = s.floors.emplace_back(std::sqrt(median(powers)));
        reals& own = heights.emplace_back(std::min(s.end - s.first + 2 * widest_skew, size));
        for (index i = 0; i < count(own); ++i) {
            const double height = std::sqrt(powers[modulo(s.first - widest_skew + i, size)]);
            own[i] = std::max(0.0, height - echo_height * floor);
        }
    }
    s.echoes += s.has_echo(total) ? 1 : 0;
}

int echo_survey::frames_with_echoes() const { return d_state->echoes; }

std::optional<std::string> echo_survey::skew() const
{
    const state& s = *d_state;
    reals sizes(s.channels);
    for (const auto& frame : s.heights) {
        for (index n = 0; n < s.channels; ++n) {
            sizes[n] += std::inner_product(frame[n].begin(), frame[n].end(), frame[n].begin(), 0.0);
        }
    }
    const index lead = std::max_element(sizes.begin(), sizes.end()) - sizes.begin();
    const double least = square(heard_height * median(s.floors));
    interval shifts{ 0, 0 };
    for (index n = 0; n < s.channels; ++n) {
        if (!(sizes[n] > least)) {
            continue;
        }
        const reals match = s.matches(n, lead);
        const double whole = std::sqrt(sizes[n] * sizes[lead]);
        const index best = std::max_element(match.begin() + 1, match.end() - 1) - match.begin();
        const double between = parabola_peak(match[best - 1], match[best], match[best + 1]);
        const double top = match[best] + (match[best + 1] - match[best - 1]) * between / 4;
        if (whole - top < unexplained_share * (whole - match[widest_skew])) {
            const double shift = (real(best - widest_skew) + between) / points;
            shifts = { std::min(shifts[0], shift), std::max(shifts[1], shift) };
        }
    }
    if (shifts[1] - shifts[0] < least_skew) {
        return std::nullopt;
    }
    return fmt::format(
        "the channels seem skewed by up to {:.1f} range cells (samples), which no gain "
        "can correct: align them, or record a direct path",
        shifts[1] - shifts[0]);
}

} // namespace gr::isac::kernel
