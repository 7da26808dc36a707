// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/echo_collector.h"

#include "require.h"

#include <utility>

namespace gr::isac::kernel {
namespace {

// A run should tell a slow walker from the clutter. Without a carrier it is of middling length.
constexpr double wanted_resolution_mps = 0.5;
constexpr index usual_run = 128;
constexpr index shortest_default_run = 64;
// A longer run, or one of more samples, falls out of the cache and delays the answer.
constexpr index longest_default_run = 512;
constexpr index most_run_samples = index{ 1 } << 22U;
// The limits on a run that the user asks for. The second is 1 GiB of samples.
constexpr int longest_run = 32768;
constexpr index most_asked_samples = index{ 1 } << 27U;

// A run with movers weighs as much as this many frames with an echo, so that two make a block.
constexpr index frames_per_run = 32;

// However strong the echoes, frames are looked at this often, so that a jump is soon seen.
constexpr double longest_pause_s = 500e-6;
constexpr double most_stride = 31; // odd, so that it meets every symbol of a looped waveform

// A frame's noise estimate is good to about a tenth, so this factor means that the noise changed.
constexpr double noise_step = 1.6;

//! Frames that come from samples follow each other, even if no interval is stated.
std::optional<double> frame_interval(const parameters& params)
{
    if (!params.frame_interval_s && params.cyclic_prefix) {
        return params.symbol_length() / params.sample_rate_hz();
    }
    return params.frame_interval_s;
}

//! The frames in which the slowest mover's phase turns once, if they are \p interval_s apart.
double resolving_frames(const parameters& params, double interval_s)
{
    return params.carrier_hz
               ? speed_of_light / *params.carrier_hz / (2 * wanted_resolution_mps * interval_s)
               : usual_run;
}

index default_run(const parameters& params)
{
    const auto interval = frame_interval(params);
    if (!interval) {
        return 1;
    }
    const double wanted = resolving_frames(params, *interval);
    index frames = shortest_default_run;
    while (real(frames) < wanted && frames < longest_default_run) {
        frames *= 2;
    }
    while (frames * static_cast<index>(params.frame_length()) > most_run_samples && frames > 1) {
        frames /= 2;
    }
    return frames;
}

} // namespace

echo_collector::echo_collector(const parameters& params, std::optional<anchor> known, int integrate)
    : d_params(params), d_window(params), d_noise(params.elements, params.subcarriers)
{
    require(integrate == 0 || integrate == 1 ||
                (integrate >= mover_finder::shortest_run && integrate <= longest_run),
            "the number of frames to integrate for learning must be 1, or {} to {}, not {}",
            mover_finder::shortest_run,
            longest_run,
            integrate);
    require(integrate * params.frame_length() <= most_asked_samples,
            "{} frames of this size are too many to integrate: they take over 1 GiB",
            integrate);
    if (known) {
        d_anchor.emplace(params, known);
    }
    const index frames = integrate > 0 ? integrate : default_run(params);
    if (frames >= mover_finder::shortest_run) {
        d_movers.emplace(params, frames);
    }
}

index echo_collector::longest_stride() const
{
    const auto interval = frame_interval(d_params);
    return floor_index(std::clamp(interval ? longest_pause_s / *interval : 1, 1.0, most_stride));
}

void echo_collector::set_stride(index stride, bool runs_too)
{
    d_stride = stride;
    d_skips_runs = runs_too;
    d_frames_to_skip = std::min(d_frames_to_skip, d_stride - 1);
    d_frames_to_next_run *= runs_too && d_stride > 1 ? 1 : 0;
}

bool echo_collector::take_frame(const frame& input,
                                bool slope_fixed,
                                echoes& found,
                                calibration& tally)
{
    const auto& colour = d_noise.colour();
    frame white = input;
    cvector whitened_kappa;
    if (colour) {
        d_whitened.resize(d_params.frame_length());
        colour->apply(colour->whitener, input.y, d_params.subcarriers, d_whitened.data());
        white = { d_whitened.data(), input.x, input.sector_deg };
        whitened_kappa =
            normalised_kappa(colour->whitened_kappa(tally.kappa.data()), d_params.elements);
    }
    const cvector& kappa = colour ? whitened_kappa : tally.kappa;
    const index before = count(found);
    if (!d_window.find(white, kappa, slope_fixed, found)) {
        ++tally.frames_skipped;
        return false;
    }
    const double noise = d_window.noise_power();
    if (noise > noise_step * d_noise_power || d_noise_power > noise_step * noise) {
        d_noise.look_again();
    }
    d_noise_power = noise;
    const bool held_echo = count(found) > before;
    // κ̂ may come from movers alone, so the anchor is also sought in some frames without an echo.
    if (d_anchor && (held_echo || (d_movers && before < frames_per_run))) {
        find_anchor(white, kappa, found);
    }
    std::for_each(
        found.begin() + before, found.end(), [&](echo& each) { each.restore_colour(colour); });
    return held_echo;
}

void echo_collector::find_anchor(const frame& white, const cvector& kappa, echoes& found)
{
    const index before = count(found);
    const auto interval = frame_interval(d_params);
    if (!d_anchor->find(white, kappa, false, found) || !interval) {
        return;
    }
    const double length = resolving_frames(d_params, *interval * real(d_stride));
    d_anchor_mean.add(*d_anchor, std::max(length, real(shortest_default_run)));
    if (count(found) > before) {
        d_anchor_mean.uncover(found.back());
    }
}

index echo_collector::take(const frame& input, bool slope_fixed, echoes& found, calibration& tally)
{
    d_params.check_sector(input.sector_deg);
    ++tally.frames;
    const std::uint64_t colours = d_noise.colours_found();
    d_noise.observe(input);
    if (d_noise.colours_found() != colours) {
        d_anchor_mean = {}; // it was not whitened as the next frames are
    }
    tally.coloured_noise = d_noise.colour() != nullptr;
    index worth = 0;
    if (d_frames_to_skip-- == 0) {
        d_frames_to_skip = d_stride - 1;
        worth = take_frame(input, slope_fixed, found, tally) ? 1 : 0;
        tally.frames_used += worth;
    }
    if (d_frames_to_next_run > 0) {
        --d_frames_to_next_run;
    } else if (d_movers) {
        d_used_in_run += worth;
        if (d_movers->add(input)) {
            worth += flush(found, tally);
            d_frames_to_next_run = d_skips_runs ? (d_stride - 1) * d_movers->run_length() : 0;
        }
    }
    return worth;
}

index echo_collector::flush(echoes& found, calibration& tally)
{
    if (!d_movers) {
        return 0;
    }
    const index before = count(found);
    const index not_counted = d_movers->frames_kept() - std::exchange(d_used_in_run, 0);
    d_movers->find(d_noise.colour(), found);
    if (count(found) == before) {
        return 0;
    }
    tally.frames_used += not_counted;
    return frames_per_run;
}

void echo_collector::restart_run()
{
    if (d_movers) {
        d_movers->discard();
    }
    d_used_in_run = 0;
    set_stride(1, false);
}

} // namespace gr::isac::kernel
