// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/delay_spectrum.h"
#include <gnuradio/isac/kernel/echo_survey.h>

#include <spdlog/fmt/fmt.h>

#include <set>
#include <string_view>

namespace gr::isac::kernel {
namespace {

// Delays here are in points of the delay spectrum, which has so many in a sample.
constexpr index points = 4;
// An echo stands this many times as far over the median as the highest peak where none can be.
// Noise from one direction, the worst kind, does so in one frame of some 200.
constexpr double echo_margin = 2.2;
// Chance echoes are counted with a waveform that is known to be wrong. That count is itself noisy,
// so it is multiplied by this before it is subtracted.
constexpr index false_echo_margin = 3;
constexpr index widest_skew = 8 * points; // either way: the cost grows with it
constexpr double least_skew = 0.2;        // samples: it costs 0.15 dB
// In amplitude, over the median. Noise passes the first at one delay in 500, and all its odd
// spikes together stay below the second.
constexpr double echo_height = 3;
constexpr double heard_height = 5;
// Scatterers that fade differently from element to element match at no shift. A skew must
// take away all but this share of the mismatch.
constexpr double unexplained_share = 0.3;

// What was sent, and where the peak is. A loop repeats its chance peaks, which count once.
using sightings = std::set<std::pair<std::size_t, index>>;

} // namespace

struct echo_survey::state {
    index channels;
    index subcarriers;
    index first; // of the window's points
    index end;
    delay_spectrum spectrum;
    sightings echoes;
    sightings false_echoes;                  // of a waveform that is known to be wrong
    reals floors;                            // in amplitude, of each channel of each frame
    std::vector<std::vector<reals>> heights; // [frame][channel][point about the window]

    //! The point of the window that holds an echo, if one does.
    std::optional<index> echo_in(const reals& powers) const
    {
        const index size = count(powers);
        const double usual = median(powers);
        const auto height = [&](index i) { return powers[modulo(i, size)] - usual; };
        const auto highest = [&](index from, index to) {
            index best = from;
            for (index i = from; i < to; ++i) {
                best = height(i) > height(best) ? i : best;
            }
            return best;
        };
        // The peak is compared with the highest one half a symbol away, where no echo can be. Each
        // span is two fifths of a symbol at most, which keeps them apart.
        const index width = 2 * size / 5;
        const index peak = highest(first, std::min(end, first + width));
        const index other = highest(first + size / 2, first + size / 2 + width);
        return height(peak) > echo_margin * std::max(0.0, height(other)) ? std::optional(peak)
                                                                         : std::nullopt;
    }

    //! Counts the frame in \p counted if it has an echo of \p x.
    void look(const cfloat* y, const cvector& x, sightings& counted, std::vector<reals>* each)
    {
        spectrum.expect(x);
        reals total(points * subcarriers);
        for (index n = 0; n < channels; ++n, y += subcarriers) {
            const auto& powers = spectrum.of(cvector(y, y + subcarriers));
            std::transform(powers.begin(), powers.end(), total.begin(), total.begin(), std::plus());
            if (each != nullptr) {
                each->push_back(heights_of(powers));
            }
        }
        if (const auto peak = echo_in(total)) {
            const std::string_view bytes(reinterpret_cast<const char*>(x.data()),
                                         x.size() * sizeof(cfloat));
            counted.emplace(std::hash<std::string_view>()(bytes), *peak / points);
        }
    }

    reals heights_of(const std::vector<float>& powers)
    {
        const double floor = floors.emplace_back(std::sqrt(median(powers)));
        reals own(std::min(end - first + 2 * widest_skew, count(powers)));
        for (index i = 0; i < count(own); ++i) {
            const double height = std::sqrt(powers[modulo(first - widest_skew + i, count(powers))]);
            own[i] = std::max(0.0, height - echo_height * floor);
        }
        return own;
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
                                             {},
                                             {},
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
    cvector sent(x, x + s.subcarriers);
    s.look(y, sent, s.echoes, &s.heights.emplace_back());
    for (index k = 0; k < s.subcarriers; ++k) { // a cubic phase spreads an echo over all delays
        sent[k] *= cfloat(phasor(std::pow(real(k), 3) / pi));
    }
    s.look(y, sent, s.false_echoes, nullptr);
}

int echo_survey::frames_with_echoes() const
{
    const index beyond = count(d_state->echoes) - false_echo_margin * count(d_state->false_echoes);
    return static_cast<int>(std::max<index>(0, beyond));
}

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
        const double peak = match[best] + (match[best + 1] - match[best - 1]) * between / 4;
        if (whole - peak < unexplained_share * (whole - match[widest_skew])) {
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
