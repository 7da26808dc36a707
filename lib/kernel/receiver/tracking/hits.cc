// SPDX-License-Identifier: GPL-3.0-or-later
// What a channel_tracker does with a symbol that holds more than echoes and noise.

#include "kernel/receiver/tracking/channel_tracker.h"

namespace gr::isac::kernel {
namespace {

constexpr int most_cuts = 4; // each refits the loops, which may bare smaller impulses
// Of a symbol's excess energy. A signal from the air never puts so much into one channel.
constexpr double lone_share = 0.9;

// Times the usual floor. Impulses under the threshold leave some, which is better than no symbol.
constexpr double blanked_rise = 1.5;
// A random walk puts this many times its mean energy into about one symbol in 500.
constexpr double jitter_rise = 5;

// Interference that lasts this many symbols (7 ms at 20 MS/s, longer than any Wi-Fi packet) is
// the new noise floor.
constexpr index longest_burst = 512;

} // namespace

// Whether interference hit the symbol.
noise_floor::judgement channel_tracker::judge()
{
    d_leakage_scale = 1;
    // The subcarriers that were cut hold nothing, so the level is no sign there.
    if (!d_examined || (!d_burst_mask && !d_noise.is_raised(d_level))) {
        return {};
    }
    if (d_path) {
        d_path->project_out(d_symbol.all, d_symbol.orthogonal);
    }
    noise_floor::judgement found = d_noise.judge(
        d_symbol, d_level, count(d_ringing.terms().vectors) + count(d_tones.terms().vectors));
    // What the channels' own oscillators do within a symbol lies off the leakage's direction too.
    if (d_jitter.is_seen()) {
        found.hit = found.hit && found.rise > jitter_rise;
        found.foreign = false;
    }
    // Phase noise that moves the path by more than the noise from one sample to the next raises
    // most symbols. Turning all those down would bend the movers' angles, so the search whitens it.
    const double step = d_path ? d_ici.phase_steps() * d_path->energy() / d_params.subcarriers : 0;
    d_leakage_scale = step > d_noise.noise() ? 1 : found.kept;
    return found;
}

// Saves a symbol that was hit only in a few of its samples, or on a few of its subcarriers.
verdict channel_tracker::rescue(const sample_queue& queue, const sent_symbol& sent, bool foreign)
{
    reals excess(d_levels.size());
    for (index n = 0; n < count(excess); ++n) {
        excess[n] = std::max(0.0, d_levels[n] - d_noise.levels()[n]);
    }
    const auto worst = std::max_element(excess.begin(), excess.end());
    const bool lone = count(excess) > 1 && *worst > lone_share * sum(excess);
    ++d_hits;
    d_lone_hits[worst - excess.begin()] += lone ? 1 : 0;

    const auto is_usable = [&](double rise) {
        if (align(queue, sent, false) != verdict::clean) {
            return false;
        }
        const noise_floor::judgement now = judge();
        return !now.hit || now.rise < rise;
    };
    std::optional<cvector> mask = d_noise.burst_mask(d_symbol.all);
    note_hit();
    for (int round = 0; round < most_cuts && d_impulses.find(d_symbol.all); ++round) {
        if (is_usable(blanked_rise)) {
            d_hits_in_a_row = 0;
            d_kept_hits.clear();
            return verdict::blanked;
        }
    }
    d_impulses.clear();
    d_foreign_hits += foreign && !lone ? 1 : 0;
    d_burst_mask = std::move(mask);
    return d_burst_mask && is_usable(1) ? verdict::trimmed : verdict::hit;
}

// A tone that has just come on makes every symbol look hit, until it is known.
void channel_tracker::note_hit()
{
    if (d_hits_in_a_row > 0) {
        copy_out(true, d_kept_hits.emplace_back());
    }
    if (count(d_kept_hits) == kept_symbols) {
        if (d_tones.search(with_echoes(std::move(d_kept_hits)), d_noise.resolvable(), true)) {
            d_noise.leave_out(usable());
            apply_refits(false);
            d_stride = 1;
            plan(refit_interval); // the symbols kept so far would say that there is no tone
        }
        d_kept_hits.clear();
    }
    if (++d_hits_in_a_row >= longest_burst) {
        learn_noise_again();
    }
}

} // namespace gr::isac::kernel
