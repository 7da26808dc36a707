// SPDX-License-Identifier: GPL-3.0-or-later
// What a channel_tracker learns of the radio from a stretch of symbols, rather than from each.

#include "kernel/receiver/tracking/channel_tracker.h"

#include <utility>

namespace gr::isac::kernel {
namespace {

// A split takes as long as reading some thousand symbols. If a scene keeps asking for one, the
// pause between splits doubles, up to this many reshapes.
constexpr index longest_split_pause = 64;
// The leakage is split again once it rests on this many times the symbols, which halves its error.
// While the passband drifts, that drift limits the error instead, so it is done far more rarely.
constexpr double split_growth = 4;
constexpr double drifting_split_growth = 64;
// After a refit that came early, the intervals grow by this factor until they are as usual.
constexpr index interval_growth = 4;
// Beyond this, learning from fewer of the symbols would save under 2 % of the time.
constexpr index longest_stride = 32;
// Symbols. Fitting the amplifiers costs as much as reading some fifty, so this keeps it to 2 %.
constexpr index amplifier_interval = 2048;

constexpr double least_slip = 0.01;     // samples of drift that are more than noise
constexpr double offset_memory = 16384; // symbols that the stated offsets are the mean of

} // namespace

// A tone that repeats with the loop is in the still echoes, and shows only with them.
std::vector<rows> channel_tracker::with_echoes(std::vector<residual_symbol> symbols) const
{
    std::vector<rows> whole;
    for (residual_symbol& symbol : symbols) {
        for (index n = 0; n < count(symbol.all); ++n) {
            d_still.add_echoes_of(symbol.x, n, 1, symbol.all[n]);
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
    d_passed = d_read = d_amplifier_picks = 0;
    d_planned = symbols;
    d_kept_before.clear();
    d_kept_after.clear();
    d_first_state.reset();
}

void channel_tracker::learn_noise_again()
{
    d_noise.forget();
    d_planned = std::min(d_planned, d_read + kept_symbols);
    d_passed = d_read;
    d_stride = 1;
}

void channel_tracker::change_gains(const std::vector<cdouble>& gains)
{
    if (std::any_of(gains.begin(), gains.end(), [](cdouble gain) { return gain != 1.0; })) {
        d_still.scale(gains);
        apply_refits(false);
        learn_noise_again();
    }
}

bool channel_tracker::needs_split()
{
    if (d_still.knows_more(path()->drift().is_on() ? drifting_split_growth : split_growth)) {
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

// The mean rates of carrier and timing, from how far their loops have moved since the last refit.
void channel_tracker::measure_offsets()
{
    const double span = d_first_state ? d_loop_state.time - d_first_state->time : 0;
    if (!d_first_state || std::abs(span) < real(kept_symbols) / 2) {
        return;
    }
    d_loop_state.span =
        std::min(d_loop_state.span + std::abs(span), std::max(offset_memory, std::abs(span)));
    const double weight = std::abs(span) / d_loop_state.span;
    d_loop_state.carrier_rate +=
        weight * ((d_loop_state.phase - d_first_state->phase) / span - d_loop_state.carrier_rate);
    d_loop_state.timing_rate +=
        weight * ((d_loop_state.delay - d_first_state->delay) / span - d_loop_state.timing_rate);
}

bool channel_tracker::is_slipping() const
{
    return std::abs(d_loop_state.timing_rate) * d_loop_state.span > least_slip;
}

// While the clocks slip, an alias turns against its subcarrier. A few such are left out. If there
// are many, the passband's drift is followed instead, and this returns true.
bool channel_tracker::refit_aliases()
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

void channel_tracker::refit(refit_kind kind)
{
    const bool training = kind != refit_kind::running;
    const index symbols = d_read;
    d_noise.set_signal(d_still.received_power());
    if (count(d_kept_before) >= tone_canceller::fewest_symbols) {
        d_tones.search(with_echoes(d_kept_before), d_noise.resolvable(), false);
    }
    const reals explained = d_still.explained();
    if (kind != refit_kind::first) {
        d_noise.refit_levels(d_kept_after);
        d_split_due = (refit_aliases() && !training) || d_split_due;
    }
    if (d_noise.refit_weights(usable(), d_aliased, explained) && kind != refit_kind::first) {
        d_noise.refit_levels(d_kept_after);
    }
    if (kind == refit_kind::settle) {
        d_still.discard();
    } else {
        d_still.refit(d_noise.powers(), training);
    }
    if (d_path) {
        refit_faults(kind);
    }
    if (training) {
        d_hits = d_foreign_hits = 0;
        std::fill(d_lone_hits.begin(), d_lone_hits.end(), 0);
    }
    if (kind == refit_kind::split) {
        split();
    }
    apply_refits(kind == refit_kind::split);
    d_refitted = !training;
    // A radio that has been steady so far needs no more than a refit in each dwell.
    if (!training && symbols >= refit_interval) {
        d_stride = std::clamp<index>(
            std::min(2 * d_stride, d_dwell_symbols / refit_interval), 1, longest_stride);
    }
    plan(std::clamp(interval_growth * symbols, kept_symbols, refit_interval));
}

// What only the direct path shows.
void channel_tracker::refit_faults(refit_kind kind)
{
    const bool training = kind != refit_kind::running;
    d_loop_state.span = training ? 0 : d_loop_state.span;
    measure_offsets();
    if (training && d_loop_state.span > 0) {
        d_path->settle(d_loop_state.carrier_rate, d_loop_state.timing_rate);
    }
    // In fewer symbols, the still channel and the images would each take up the other's errors.
    if (2 * count(d_kept_after) >= kept_symbols) {
        d_iq.refit(d_reader.images());
    }
    if (training) {
        d_iq.forget();
    }
    for (amplifier& each : d_amplifiers) {
        each.refit(training);
    }
    d_amplifier_wait =
        training ? 0 : (d_amplifier_wait > 0 ? d_amplifier_wait : amplifier_interval) - d_passed;
    if (kind == refit_kind::first) {
        const double span = real(d_params.subcarriers) / real(transmitters()); // that combs leave
        d_still.locate(d_leader, std::min<double>(d_params.prefix_length(), span / 2));
        d_ici.forget();
        d_jitter.forget();
    } else {
        refit_ringing();
        d_path->choose_lock_channels(d_noise.levels());
    }
}

void channel_tracker::reshape()
{
    if (!d_path) {
        return;
    }
    d_path->hold();
    if (!std::exchange(d_refitted, false)) {
        return;
    }
    const bool regained = d_still.follow_gains(median(d_noise.levels()));
    const bool is_due = std::exchange(d_split_due, false) || needs_split();
    if (is_due) {
        // A slipping clock is the likeliest cause of a passband that keeps changing.
        if (d_split_pause > 1 && is_slipping()) {
            d_path->drift().turn_on();
        }
        split();
    }
    if (is_due || regained) {
        apply_refits(is_due);
    }
}

void channel_tracker::split()
{
    d_still.split(d_path->drift().factor(), d_noise.powers());
    d_ici.forget();
}

void channel_tracker::refit_ringing()
{
    std::vector<rows> without_tones;
    for (residual_symbol& symbol : d_kept_before) {
        d_tones.remove_from(symbol.all);
        without_tones.push_back(std::move(symbol.all));
    }
    // The ringing's fit lowers the noise where it is strongest. Weights above one would then draw
    // the next fit there even more.
    cvector weights;
    for (const double weight : d_noise.weights()) {
        weights.emplace_back(std::min(weight, 1.0));
    }
    d_ringing.refit(without_tones, weights);
}

void channel_tracker::apply_refits(bool split)
{
    if (d_path) {
        d_path->set_response(d_still, d_noise.weights(), split);
    }
    d_in_band.clear();
    for (const double power : d_still.sent_power()) {
        d_in_band.emplace_back(power > 0 ? 1 : 0);
    }
    cvector kept(d_params.subcarriers, 1);
    add_scaled(d_tones.terms().shares(d_params.subcarriers), -1, kept);
    add_scaled(d_ringing.terms().shares(d_params.subcarriers), -1, kept);
    d_cleaner.set_model(d_still, d_noise.weights(), kept, d_direct_delay.value_or(0));
}

} // namespace gr::isac::kernel
