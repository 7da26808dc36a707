// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/mover_finder.h"

#include "kernel/dsp/vectors.h"
#include "kernel/dwell/taper.h"

namespace gr::isac::kernel {
namespace {

// Clutter that drifts or sways fills the main lobe of the Hann taper about zero Doppler.
constexpr double clutter_cells = 2;
// Noise may pass for a mover in one run of a thousand. That chance falls with the square of the
// runs since the last mover, so that no silence adds more than 1.7 times as much.
constexpr double first_false_alarms = 1e-3;
// This bounds the work that one run causes.
constexpr index most_movers = 16;
// The median of so many Doppler shifts is good to 15 % on two elements.
constexpr index level_bins = 48;
// A peak must be this many times the sidelobe that a stronger one can have there.
constexpr double sidelobe_margin = 4;
// Many lost frames give a mover sidelobes at every Doppler shift, so a run needs this share.
constexpr double least_usable_share = 0.5;

detector_settings settings_for(index frames)
{
    detector_settings settings;
    settings.integrate = static_cast<int>(frames);
    settings.remove_clutter = true;

    settings.doppler_taper = taper::hann;
    return settings;
}

//! The deviations that a normal variable exceeds with this \p chance, which must be under 1e-3.
double deviations_for(double chance)
{
    // The tail is about the density over z. One step from z = √(−2·ln chance) is right to 0.01.
    const double first = -2 * std::log(chance);
    return std::sqrt(first - std::log(2 * pi * (first - std::log(2 * pi * first))));
}

} // namespace

mover_finder::transform::transform(const parameters& params, index frames)
    : run(params, settings_for(frames)), cells(run, params)
{
}

mover_finder::mover_finder(parameters params, index frames)
    : d_params(std::move(params)), d_length(frames)
{
}

bool mover_finder::add(const frame& input)
{
    const index subcarriers = d_params.subcarriers;
    const index values = d_params.elements * subcarriers;
    d_y.resize(d_length * values);
    d_x.resize(d_length * subcarriers);
    cfloat* y = &d_y[frames_kept() * values];
    cfloat* x = &d_x[frames_kept() * subcarriers];
    std::copy_n(input.y, values, y);
    std::copy_n(input.x, subcarriers, x);
    d_frames.push_back({ y, x, input.sector_deg });
    return frames_kept() == d_length;
}

void mover_finder::whiten(const noise_colour& colour)
{
    const index values = index{ d_params.elements } * d_params.subcarriers;
    cvector received(values);
    for (index m = 0; m < frames_kept(); ++m) {
        std::copy_n(&d_y[m * values], values, received.begin());
        colour.apply(colour.whitener, received.data(), d_params.subcarriers, &d_y[m * values]);
    }
}

float mover_finder::power(index bin, index range) const
{
    const range_doppler_cells& cells = d_transform->cells;
    return d_powers[cells.row(bin, range) * vector_width + range % vector_width];
}

void mover_finder::sum_powers()
{
    const range_doppler_cells& cells = d_transform->cells;
    const index rows = cells.strips() * cells.dopplers();
    d_powers.assign(rows * vector_width, 0);
    for (index n = 0; n < d_params.elements; ++n) {
        for (index row = 0; row < rows; ++row) {
            const float* values = cells.values()[n] + row * simd::strip_row;
            float* sums = &d_powers[row * vector_width];
#pragma omp simd
            for (index i = 0; i < vector_width; ++i) {
                const float imaginary = values[vector_width + i];
                sums[i] += values[i] * values[i] + imaginary * imaginary;
            }
        }
    }
}

// Phase noise, and echoes that are new in each frame, raise all Doppler shifts of their range.
void mover_finder::find_levels()
{
    const range_doppler_cells& cells = d_transform->cells;
    const index bins = std::min(level_bins, cells.dopplers());
    const auto to_mean = static_cast<float>(1 / mean_power_at(0, d_params.elements));
    std::vector<float> column(bins);
    d_levels.clear();
    for (index range = 0; range < cells.ranges().points(); ++range) {
        for (index i = 0; i < bins; ++i) {
            column[i] = power((2 * i + 1) * cells.dopplers() / (2 * bins), range);
        }
        d_levels.push_back(to_mean * static_cast<float>(median(column)));
    }
    // Rounding leaves this much of the clutter's power, and the cells alias this much of a mover's.
    constexpr double clutter_rounding = 1e-10;
    constexpr float aliasing = 1e-6F;
    const index values = index{ d_params.elements } * d_params.subcarriers;
    const double clutter = simd::energy(&d_y[frames_kept() / 2 * values], values) *
                           d_transform->run.weights().total_gain() * real(frames_kept());
    const float least = std::max({ static_cast<float>(median(d_levels)),
                                   aliasing * *std::max_element(d_powers.begin(), d_powers.end()),
                                   static_cast<float>(clutter_rounding * clutter) });
    for (float& level : d_levels) {
        level = std::max(level, least);
    }
}

void mover_finder::find_peaks()
{
    const range_doppler_cells& cells = d_transform->cells;
    const double chance = first_false_alarms / square(1 + d_quiet_runs) / real(count(d_powers));
    const auto threshold =
        static_cast<float>(mean_power_at(deviations_for(chance), d_params.elements));
    const index notch = ceil_index(clutter_cells * real(cells.dopplers()) / real(frames_kept()));
    const auto is_peak = [&](index bin, index range) {
        for (index i = 0; i < 9; ++i) { // the 3 × 3 cells around it
            if (power(bin + i / 3 - 1, range + i % 3 - 1) > power(bin, range)) {
                return false;
            }
        }
        return true;
    };
    d_peaks.clear();
    for (index bin = notch; bin <= cells.dopplers() - notch; ++bin) {
        for (index range = 1; range + 1 < count(d_levels); ++range) {
            if (power(bin, range) > threshold * d_levels[range] && is_peak(bin, range)) {
                d_peaks.push_back({ bin, range, power(bin, range) });
            }
        }
    }
}

// A sidelobe is as clean as its mover, but it would count as another source.
void mover_finder::drop_sidelobes()
{
    std::stable_sort(d_peaks.begin(), d_peaks.end(), [](const peak& a, const peak& b) {
        return a.power > b.power;
    });
    const range_doppler_cells& cells = d_transform->cells;
    const run_weights& weights = d_transform->run.weights();
    std::vector<peak> kept;
    for (const peak& weak : d_peaks) {
        const auto explains = [&](const peak& strong) {
            const double delay_cycles = cells.ranges().step() * real(strong.range - weak.range);
            return weak.power <=
                   sidelobe_margin * strong.power * weights.range_sidelobes(delay_cycles) *
                       weights.doppler_sidelobes(cells.doppler(real(strong.bin - weak.bin)));
        };
        if (count(kept) < most_movers && std::none_of(kept.begin(), kept.end(), explains)) {
            kept.push_back(weak);
        }
    }
    d_peaks = std::move(kept);
}

void mover_finder::find(const std::shared_ptr<const noise_colour>& colour, echoes& found)
{
    const index frames = frames_kept();
    if (frames < shortest_run) {
        discard();
        return;
    }
    if (!d_transform || d_transform->run.weights().frames() != frames) {
        d_transform = std::make_unique<transform>(d_params, frames);
    }
    if (colour) {
        whiten(*colour);
    }
    auto& [run, cells] = *d_transform;
    if (!run.load(d_frames.data()) ||
        real(run.weights().usable_frames()) < least_usable_share * real(frames)) {
        discard();
        return;
    }
    cells.compute(run);
    sum_powers();
    find_levels();
    find_peaks();
    drop_sidelobes();
    d_quiet_runs = d_peaks.empty() ? d_quiet_runs + 1 : 0;

    interval sector = d_frames.front().sector_deg;
    for (const frame& each : d_frames) {
        sector = { std::min(sector[0], each.sector_deg[0]),
                   std::max(sector[1], each.sector_deg[1]) };
    }
    for (const peak& each : d_peaks) {
        echo& added = found.emplace_back();
        cells.snapshot(each.bin, each.range, added.snapshot);
        const float scale = std::sqrt(static_cast<float>(d_params.elements) / d_levels[each.range]);
        simd::scale(added.snapshot.data(), scale, d_params.elements, added.snapshot.data());
        added.restore_colour(colour);
        added.kind = echo_kind::mover;
        added.range = cells.ranges().delay(real(each.range)) * d_params.subcarriers;
        added.doppler = cells.doppler(real(each.bin)) * real(d_length);
        added.first = &each == &d_peaks.front();
        added.sector_deg = sector;
    }
    discard();
}

} // namespace gr::isac::kernel
