// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/level_meter.h"

namespace gr::isac::kernel {
namespace {

constexpr index stretch = 4096; // shows clipping of 0.1 %, which is distortion of about −40 dB
// Samples between stretches. Measuring a 49th of all takes 1 % of the receiver's time.
constexpr index interval = 48 * stretch;
constexpr double most_fall_db = 1.5; // from one stretch to the next, so that a pause does not show
constexpr index least_pile = 8;      // values at a limit: 0.1 % of a stretch's I and Q
// A noiseless loop repeats its extremes, and coarse samples share them, but neither has this
// many times as many as of the next value.
constexpr index pile_ratio = 4;

//! How many values are piled up at the largest of \p sign times I and Q. Noise never does that.
index pile_at_limit(const cvector& samples, float sign)
{
    const auto* parts = reinterpret_cast<const float*>(samples.data());
    std::array<float, 2> values{ std::numeric_limits<float>::lowest(),
                                 std::numeric_limits<float>::lowest() };
    std::array<index, 2> numbers{};
    for (index i = 0; i < 2 * count(samples); ++i) {
        const float part = sign * parts[i];
        if (!(part >= values[1])) {
            continue;
        }
        if (part > values[0]) {
            values = { part, values[0] };
            numbers = { 1, numbers[0] };
        } else if (part == values[0]) {
            ++numbers[0];
        } else {
            numbers[1] = part == values[1] ? numbers[1] + 1 : 1;
            values[1] = part;
        }
    }
    return values[0] > 0 && numbers[1] > 0 && numbers[0] > pile_ratio * numbers[1] ? numbers[0] : 0;
}

} // namespace

void level_meter::push(const cfloat* const* channels, index length, reception& report)
{
    for (index done = 0; done < length;) {
        const index passed = std::min(d_wait, length - done);
        d_wait -= passed;
        done += passed;
        const index taken = std::min(stretch - count(d_samples[0]), length - done);
        for (index n = 0; n < count(d_samples); ++n) {
            d_samples[n].insert(d_samples[n].end(), channels[n] + done, channels[n] + done + taken);
        }
        done += taken;
        if (count(d_samples[0]) == stretch) {
            measure(report);
            d_wait = interval;
            for (cvector& samples : d_samples) {
                samples.clear();
            }
        }
    }
}

void level_meter::flush(reception& report) const
{
    if (report.levels_dbfs.empty() && !d_samples[0].empty()) {
        measure(report);
    }
}

void level_meter::measure(reception& report) const
{
    constexpr double silence = 1e-30; // gives a channel of zeros a finite level, −300 dBFS
    report.levels_dbfs.resize(d_samples.size(), decibels(silence));
    report.clipped.resize(d_samples.size());
    for (index n = 0; n < count(d_samples); ++n) {
        const cvector& samples = d_samples[n];
        const double level = decibels(energy(samples) / real(count(samples)) + silence);
        report.levels_dbfs[n] = std::max(level, report.levels_dbfs[n] - most_fall_db);
        const index pile = pile_at_limit(samples, 1) + pile_at_limit(samples, -1);
        if (pile > least_pile) {
            report.clipped[n] = std::max(report.clipped[n], real(pile) / real(2 * count(samples)));
        }
    }
}

} // namespace gr::isac::kernel
