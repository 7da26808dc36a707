// SPDX-License-Identifier: GPL-3.0-or-later
// What a channel_tracker learns of the radio from a stretch of symbols, rather than from each.

#include "kernel/receiver/tracking/channel_tracker.h"

namespace gr::isac::kernel {
namespace {

// A split takes as long as some thousand symbols, so a scene that keeps asking for one gets it
// ever more rarely, down to once in this many reviews.
constexpr index longest_split_pause = 64;
constexpr double least_slip = 0.01;     // samples of drift that are more than noise
constexpr double offset_memory = 16384; // symbols that the stated offsets are the mean of

} // namespace

// A tone that repeats with the loop is in the still echoes, and shows only with them.
std::vector<rows> channel_tracker::with_echoes(std::vector<residual_symbol> symbols) const
{
    std::vector<rows> whole;
    for (residual_symbol& symbol : symbols) {
        for (index n = 0; n < count(symbol.all); ++n) {
            add_product(d_still.echoes()[n], symbol.x, symbol.all[n]);
        }
        whole.push_back(std::move(symbol.all));
    }
    return whole;
}

reals channel_tracker::usable() const
{
    reals power = d_still.sent_power();
    d_tones.clear_covered(power);
    return power;
}

void channel_tracker::plan(index symbols)
{
    d_read = 0;
    d_planned = symbols;
    d_kept_before.clear();
    d_kept_after.clear();
    d_mark.reset();
}

bool channel_tracker::needs_split()
{
    // Four times the symbols halve the leakage's error, unless that is the drift's own.
    if (d_still.knows_more(path()->drift().is_on() ? 64 : 4)) {
        return true;
    }
    d_split_wait = std::max<index>(d_split_wait - 1, -longest_split_pause);
    if (d_split_wait > 0 || !d_still.has_moved(median(d_noise.levels()))) {
        return false;
    }
    const bool after_calm = -d_split_wait >= d_split_pause;
    d_split_pause = after_calm ? 1 : std::min(2 * d_split_pause, longest_split_pause);
    d_split_wait = d_split_pause;
    return true;
}

void channel_tracker::measure_offsets()
{
    const double span = d_mark ? d_odometer.time - d_mark->time : 0;
    if (!d_mark || std::abs(span) < real(kept_symbols) / 2) {
        return;
    }
    d_odometer.span =
        std::min(d_odometer.span + std::abs(span), std::max(offset_memory, std::abs(span)));
    const double weight = std::abs(span) / d_odometer.span;
    d_odometer.carrier_rate +=
        weight * ((d_odometer.phase - d_mark->phase) / span - d_odometer.carrier_rate);
    d_odometer.timing_rate +=
        weight * ((d_odometer.delay - d_mark->delay) / span - d_odometer.timing_rate);
}

bool channel_tracker::is_slipping() const
{
    return std::abs(d_odometer.timing_rate) * d_odometer.span > least_slip;
}

// While the clocks slip, an alias turns against its subcarrier. A few such are left out. If there
// are many, the passband's drift is followed instead, and this returns true.
bool channel_tracker::review_aliases()
{
    constexpr double few = 0.1; // of the subcarriers, which costs half a decibel
    if (!d_path || !is_slipping() || d_path->drift().is_on()) {
        return false;
    }
    const reals in_use = usable();
    const auto [lower, upper] = d_still.unsteady_edges(in_use);
    index used = 0;
    for (index s = 0; s < count(in_use); ++s) {
        const bool outer = s < lower || s >= count(in_use) - upper;
        d_aliased[s] = d_aliased[s] || (outer && in_use[s] > 0);
        used += in_use[s] > 0 ? 1 : 0;
    }
    if (real(std::count(d_aliased.begin(), d_aliased.end(), true)) <= few * real(used)) {
        return false;
    }
    d_aliased.assign(d_aliased.size(), false);
    d_path->drift().turn_on();
    return true;
}

void channel_tracker::review(review_kind kind)
{
    const bool training = kind != review_kind::running;
    const index symbols = d_read;
    double signal = 0;
    for (index n = 0; n < d_params.elements; ++n) {
        for (index s = 0; s < d_params.subcarriers; ++s) {
            signal += d_still.sent_power()[s] *
                      (std::norm(d_still.leakage()[n][s]) + std::norm(d_still.echoes()[n][s]));
        }
    }
    d_noise.set_signal(signal / real(index{ d_params.elements } * d_params.subcarriers));
    if (count(d_kept_before) >= kept_symbols / 4) {
        d_tones.search(with_echoes(d_kept_before), d_noise.resolvable(), false);
    }
    const reals explained = d_still.explained();
    bool split = false;
    if (kind != review_kind::first) {
        d_noise.review_levels(d_kept_after);
        split = review_aliases() && !training;
    }
    if (d_noise.review_weights(usable(), d_aliased, explained) && kind != review_kind::first) {
        d_noise.review_levels(d_kept_after);
    }
    if (kind == review_kind::settle) {
        d_still.discard();
    } else {
        d_still.review(d_noise.powers(), training);
    }
    if (d_path) {
        d_odometer.span = training ? 0 : d_odometer.span;
        measure_offsets();
        if (training && d_odometer.span > 0) {
            d_path->settle(d_odometer.carrier_rate, d_odometer.timing_rate);
        }
        d_iq.review(d_reader.images());
        if (training) {
            d_iq.forget();
        }
        split = split || kind == review_kind::split || (!training && needs_split());
        review_path(kind, split);
    }
    apply_reviews(split);
    plan(std::clamp(4 * symbols, kept_symbols, review_interval));
}

void channel_tracker::review_path(review_kind kind, bool split)
{
    direct_path& path = *this->path();
    if (kind == review_kind::first) {
        d_jitter.forget();
        return;
    }
    std::vector<rows> without_tones;
    for (residual_symbol& symbol : d_kept_before) {
        d_tones.remove_from(symbol.all);
        without_tones.push_back(std::move(symbol.all));
    }
    // The fit lowers the noise where it is strongest, which must not draw it there the more.
    cvector weights;
    for (const double weight : d_noise.weights()) {
        weights.emplace_back(std::min(weight, 1.0));
    }
    d_ringing.review(without_tones, weights);
    path.watch(d_noise.levels());
    if (split) {
        // A slipping clock is the likeliest cause of a passband that keeps changing.
        if (kind == review_kind::running && d_split_pause > 1 && is_slipping()) {
            path.drift().turn_on();
        }
        d_still.split(path.gains(), path.drift().factor(), d_noise.powers());
        d_jitter.forget();
    }
}

void channel_tracker::apply_reviews(bool split)
{
    if (d_path) {
        d_path->set_response(d_still.leakage(), d_noise.weights(), d_still.sent_power(), split);
    }
    cvector kept(d_params.subcarriers, 1);
    add_scaled(d_tones.terms().shares(d_params.subcarriers), -1, kept);
    add_scaled(d_ringing.terms().shares(d_params.subcarriers), -1, kept);
    d_equaliser = equaliser(d_still.passbands(), d_noise.weights(), kept, d_direct.value_or(0));
}

} // namespace gr::isac::kernel
