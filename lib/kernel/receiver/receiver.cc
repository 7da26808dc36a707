// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/receiver.h"

#include "kernel/receiver/remarks.h"
#include "kernel/receiver/tracking/training.h"
#include "require.h"
#include <gnuradio/isac/kernel/echo_survey.h>

namespace gr::isac::kernel {
namespace {

using outcome = signal_search::outcome;
using content = frame_queue::content;

//! A steady path this close to a given zero range, in samples, is the direct one.
constexpr double direct_path_reach = 0.75;
//! A delay that has changed by less than this many samples is the same.
constexpr double same_delay = 0.5;
//! Training holds at most this many samples of all channels, which is 32 MB.
constexpr index training_values = index{ 1 } << 22U;
constexpr index fewest_training_symbols = 16;
//! A target that turns less than this many cycles in a stretch can stand for a still one.
constexpr double still_cycles = 0.2;
//! Frames with an echo that make a swap of I and Q the better reading, against the other's.
constexpr int swap_margin = 4;
constexpr index surveyed_values = index{ 1 } << 20U;

} // namespace

demodulator::impl::impl(const parameters& params,
                        std::unique_ptr<reference> sent,
                        std::optional<double> delay)
    : d_params(params),
      d_given_delay(delay),
      d_sent(std::move(sent)),
      d_queue(params.elements),
      d_levels(params.elements),
      d_search(params, *d_sent),
      d_frames(params, d_sent->loop_symbols()),
      d_place(d_sent->from(0))
{
    require(std::abs(delay.value_or(0)) < 1e15, "the delay must be a finite number of samples");
    remarks::add(d_report, remarks::past_prefix(params));
    begin_search(0);
}

// Input ------------------------------------------------------------------------------------------

index demodulator::impl::first_needed() const
{
    const index margin = 2 * index{ d_params.symbol_length() };
    if (d_report.state == receiver_state::locked ||
        d_report.state == receiver_state::free_running) {
        return d_tracker->extent(d_place.position())[0] - margin;
    }
    return std::max(d_read_from, d_search.earliest()) - margin;
}

index demodulator::impl::first_sent_needed() const
{
    if (d_report.state == receiver_state::searching) {
        return d_given_delay ? d_place.extent()[0] - d_search.stretch() : d_search.earliest_sent();
    }
    // If the transmitter falls behind, the search must find what it sent a while ago.
    const index kept =
        d_report.state == receiver_state::locked ? signal_search::reach / 8 : signal_search::reach;
    return first_needed() -
           floor_index(d_tracker ? d_tracker->delay_at(d_place.position()) : d_where.delay()) -
           kept;
}

void demodulator::impl::push(const cfloat* const* channels, index length)
{
    d_levels.push(channels, length, d_report);
    d_queue.push(channels, length, first_needed());
}

void demodulator::impl::push_reference(const cfloat* samples, index length)
{
    require(!d_sent->samples().period(),
            "this demodulator was given its transmit waveform at the start");
    d_sent->samples().push(samples, length, first_sent_needed());
}

// Either input may have to run ahead by the reach of a search before the other can follow.
index demodulator::impl::room_for_samples() const
{
    const index most = 2 * signal_search::reach;
    return needs_reference() ? std::max<index>(0, first_needed() + most - d_queue.end()) : most;
}

index demodulator::impl::room_for_reference() const
{
    const index most = 3 * signal_search::reach;
    return needs_reference()
               ? most
               : std::max<index>(0, first_sent_needed() + most - d_sent->samples().end());
}

void demodulator::impl::pause()
{
    d_paused = true;
    d_levels.flush(d_report);
}

void demodulator::impl::count_gap(gap kind)
{
    d_report.gaps += d_gap == gap::none && d_frames.has_begun() ? 1 : 0;
    d_gap = d_gap == gap::none || kind != gap::stated ? kind : d_gap;
    d_frames.mark_gap();
}

void demodulator::impl::resume(std::optional<std::uint64_t> lost)
{
    d_paused = false;
    if (d_report.state == receiver_state::searching && !d_search.overdue()) {
        d_report.no_lock.reset();
    }
    if (lost == 0) {
        return;
    }
    require(lost || d_direct || !d_given_delay || !d_report.delay,
            "an unknown number of samples is missing, and there is no direct path to realign on");
    // Only the place in a repeating signal is kept of a far jump, so that it costs no time.
    const auto longest =
        static_cast<std::uint64_t>(frame_queue::longest_gap) * d_params.symbol_length();
    const bool far = lost.value_or(0) > longest;
    const auto period = static_cast<std::uint64_t>(d_sent->samples().period().value_or(1));
    d_queue.skip(static_cast<index>(far ? lost.value_or(0) % period : lost.value_or(0)));
    d_uncounted += far ? static_cast<double>(lost.value_or(0) - lost.value_or(0) % period) : 0;
    if (!d_tracker) {
        begin_search(d_queue.begin());
        return;
    }
    d_gap = gap::none;
    count_gap(!lost ? gap::unstated : far ? gap::far_jump : gap::stated);
    if (far) {
        remarks::add(d_report, remarks::frames_uncounted());
    }
    if (d_gap == gap::stated && !d_retuned &&
        !(d_direct && d_report.state == receiver_state::recovering)) {
        d_vouched_until = 0;
        begin_reading(d_queue.begin());
    } else {
        begin_recovery(d_queue.begin(), d_queue.begin());
    }
}

void demodulator::impl::retune(double carrier_hz)
{
    require(carrier_hz > 0 && std::isfinite(carrier_hz),
            "the carrier must be positive, not {:g}",
            carrier_hz);
    d_params.carrier_hz = carrier_hz;
    if (d_tracker) {
        d_retuned = true;
        d_frames.mark_gap();
        begin_recovery(d_queue.end(), d_queue.end());
    }
}

// Transitions ------------------------------------------------------------------------------------

void demodulator::impl::begin_search(index from)
{
    d_report.state = receiver_state::searching;
    d_read_from = from;
    d_search.restart(from, d_given_delay.value_or(0), 0);
    if (d_given_delay) {
        const index first =
            std::max<index>(0, ceil_index(real(from) - *d_given_delay - same_delay));
        d_place = d_sent->from(first);
        d_search.restart(std::max(from, first + floor_index(*d_given_delay)), *d_given_delay, 0);
    }
}

void demodulator::impl::begin_training(alignment where)
{
    d_report.state = receiver_state::training;
    d_report.no_lock.reset();
    d_where = std::move(where);
    d_retuned = false;
    d_vouched_until = d_search.position() + d_search.stretch();
}

void demodulator::impl::begin_reading(index from)
{
    d_report.state = d_direct ? receiver_state::locked : receiver_state::free_running;
    d_report.no_lock.reset();
    const double start = d_tracker->reader().first_start_from(std::max(from, d_queue.begin()));
    const index roughly = floor_index(start - d_tracker->delay_at(d_place.position()));
    const index first = ceil_index(start - d_tracker->delay_at(roughly));
    d_place =
        d_sent->from(d_given_delay && !d_frames.has_begun() ? std::max<index>(first, 0) : first);
    d_proof = proof::none;
}

void demodulator::impl::begin_recovery(index from, index look_from)
{
    d_report.state = receiver_state::recovering;
    d_read_from = from;
    d_frames.release(1, d_report);
    const direct_path* path = d_tracker->path();
    d_search.restart(look_from,
                     d_tracker->delay_at(d_place.position()),
                     path != nullptr ? path->carrier().rate() / d_params.symbol_length() : 0);
}

void demodulator::impl::watch(const alignment& found, double later)
{
    d_watch.reset();
    if (target_watch::can_be_target(d_params, later) &&
        std::abs(found.offset) * real(d_search.stretch()) < still_cycles) {
        d_watch = std::make_unique<target_watch>(d_params, found, later);
    }
}

// States -----------------------------------------------------------------------------------------

demodulator::impl::step demodulator::impl::wait(outcome outcome)
{
    const bool exhausted = outcome == outcome::needs_samples && d_paused;
    if (d_search.overdue() || (exhausted && !d_frames.has_begun())) {
        d_report.no_lock = d_sent->fault().value_or(d_search.likely_cause());
    }
    switch (outcome) {
    case outcome::needs_samples:
        return step::needs_samples;
    case outcome::needs_reference:
        return step::needs_reference;
    default:
        return step::done;
    }
}

demodulator::impl::step demodulator::impl::search()
{
    if (d_given_delay && !d_direct) {
        return look_at_given_delay(*d_given_delay);
    }
    const outcome result = d_search.advance(d_queue, d_paused);
    if (result != outcome::found) {
        return wait(result);
    }
    alignment found = d_search.found();
    if (const auto period = d_sent->samples().period(); period && d_sent->loop_symbols() > 0) {
        found = found.delayed(-real(*period) *
                              std::floor((found.delay() + same_delay) / real(*period)));
    } else {
        found = found.delayed(within_period(found.delay(), d_sent->samples()) - found.delay());
    }
    d_direct = d_direct.value_or(0);
    begin_training(std::move(found));
    return step::done;
}

demodulator::impl::step demodulator::impl::look_at_given_delay(double delay)
{
    symbol_finder place = d_place;
    if (!d_sent->next(place, d_symbol)) {
        return step::needs_reference;
    }
    const index start = d_symbol.start + floor_index(delay);
    if (start + d_params.symbol_length() > d_queue.end()) {
        if (d_paused) {
            d_report.no_lock = d_sent->fault().value_or(
                fmt::format("no whole symbol follows the delay of {:g} samples", delay));
        }
        return step::needs_samples;
    }
    d_search.restart(std::max(start, d_queue.begin()), delay, 0);
    if (d_symbol.silent) {
        d_place = place;
        d_report.no_lock =
            start - d_read_from > d_search.patience() ? d_sent->fault() : std::nullopt;
        return step::done;
    }
    const outcome result = d_search.look(d_queue, d_paused);
    if (result == outcome::needs_samples || result == outcome::needs_reference) {
        return wait(result);
    }
    alignment where{ std::vector<alignment::channel>(d_params.elements, { delay, false, {} }),
                     0,
                     start };
    if (result == outcome::found) {
        const alignment& near = d_search.found();
        const double whole = near.delay() - delay;
        const alignment found = near.delayed(within_period(whole, d_sent->samples()) - whole);
        const double later = found.channels[found.nearest(delay)].delay - delay;
        d_report.steady_path = later;
        if (std::abs(later) < direct_path_reach) {
            d_direct = later;
            where = found;
        } else {
            remarks::add(d_report, remarks::steady_path(d_params, later, found.offset));
            watch(found.only_at(delay + later), later);
            for (index n = 0; n < d_params.elements; ++n) {
                where.channels[n].swapped = found.channels[n].swapped;
            }
        }
    }
    begin_training(std::move(where));
    return step::done;
}

demodulator::impl::step demodulator::impl::collect(std::vector<sent_symbol>& symbols)
{
    const index length = d_params.symbol_length();
    const index wanted = std::clamp(training_values / (length * d_params.elements),
                                    fewest_training_symbols,
                                    channel_tracker::review_interval);
    const symbol_reader reader(d_params, d_where, 0);
    const index first = ceil_index(reader.first_start_from(d_search.position()) - d_where.delay());
    const index end = first + (wanted + 1) * length;
    const auto is_held = [&](index start) {
        return reader.extent(real(start) + d_where.delay())[1] <= d_queue.end();
    };
    if (!d_paused && !is_held(end + length)) {
        return step::needs_samples;
    }
    sent_symbol symbol;
    for (auto place = d_sent->from(first); place.position() < end && is_held(place.position());) {
        if (!d_sent->next(place, symbol)) {
            return step::needs_reference;
        }
        if (!symbol.silent && is_held(symbol.start) && count(symbols) < wanted) {
            symbols.push_back(symbol);
        }
    }
    return step::done;
}

// With no steady path, only passing echoes show whether the settings are right.
void demodulator::impl::survey_echoes(const std::vector<sent_symbol>& symbols)
{
    const index surveyed =
        std::min(count(symbols), surveyed_values / static_cast<index>(d_params.frame_length()) + 1);
    const auto survey = [&](const alignment& where, echo_survey& echoes) {
        symbol_reader reader(d_params, where, 0);
        rows y;
        cvector frame;
        cvector x;
        for (index i = 0; i < surveyed; ++i) {
            const double start = real(symbols[i].start) + where.delay();
            reader.read(d_queue, { start, 0, symbols[i].offset }, y);
            delay_ramp(reader.lead(start), d_params.subcarriers, x);
            weigh(x, symbols[i].x, x);
            frame.clear();
            for (const cvector& row : y) {
                frame.insert(frame.end(), row.begin(), row.end());
            }
            echoes.add(frame.data(), x.data());
        }
    };
    echo_survey straight(d_params);
    echo_survey swapped(d_params);
    survey(d_where, straight);
    const echo_survey* better = &straight;
    if (!d_report.steady_path) {
        alignment other = d_where;
        for (auto& channel : other.channels) {
            channel.swapped = true;
        }
        survey(other, swapped);
        if (swapped.frames_with_echoes() > swap_margin * straight.frames_with_echoes() + 1) {
            d_where = other;
            better = &swapped;
        } else if (straight.frames_with_echoes() <= 1 && surveyed > straight.frames_with_echoes()) {
            const index from = std::max(d_queue.begin(), d_search.position());
            const index held = std::min(d_queue.end() - from, surveyed * d_params.symbol_length());
            remarks::add(d_report,
                         remarks::no_echo(surveyed, holds_ofdm(d_params, d_queue, from, held)));
        }
    }
    if (const auto skew = better->skew()) {
        remarks::add(d_report, finding{ "skewed echoes", *skew });
    }
}

demodulator::impl::step demodulator::impl::train()
{
    std::vector<sent_symbol> symbols;
    if (const step result = collect(symbols); result != step::done) {
        return result;
    }
    if (!d_direct && !d_frames.has_begun()) {
        survey_echoes(symbols);
    }
    const reals power = mean_power(symbols, d_params.subcarriers);
    auto tracker = std::make_unique<channel_tracker>(d_params, d_where, d_direct, power);
    if (!kernel::train(*tracker, d_params, d_queue, symbols)) {
        const index from = d_search.position() + d_search.stretch();
        d_tracker ? begin_recovery(from, from) : begin_search(from);
        d_retuned = d_tracker != nullptr;
        return step::done;
    }
    d_tracker = std::move(tracker);
    d_tracker->describe(d_report);
    if (!d_report.delay) {
        d_report.delay = d_given_delay.value_or(d_tracker->zero_range_at(symbols[0].start));
        remarks::add(d_report,
                     d_given_delay ? std::nullopt
                                   : std::optional(remarks::delay_from_path(*d_report.delay)));
    }
    remarks::add(d_report, remarks::blind_window(d_params, d_report));
    d_place = d_sent->from(symbols[0].start);
    begin_reading(
        std::max(d_read_from, d_given_delay && !d_frames.has_begun() ? 0 : d_search.earliest()));
    return step::done;
}

demodulator::impl::step demodulator::impl::read()
{
    // The symbol is not read from the reference until its samples are likely to be there.
    if (d_tracker->extent(d_place.position())[1] >
        d_queue.end() + (d_paused ? d_params.symbol_length() : -1)) {
        return step::needs_samples;
    }
    symbol_finder place = d_place;
    if (!d_sent->next(place, d_symbol)) {
        return step::needs_reference;
    }
    // One more sample lets it be read again a little later, however the samples are batched.
    const auto [first, end] = d_tracker->extent(d_symbol.start);
    if (end + (d_paused ? 0 : 1) > d_queue.end()) {
        return step::needs_samples;
    }
    if (first < d_queue.begin() || (d_symbol.silent && !d_frames.has_begun())) {
        d_place = place;
        return step::done;
    }
    if (d_symbol.silent) {
        d_frames.add(d_symbol.start, content::silent, d_report);
        d_place = place;
        return step::done;
    }
    verdict found = d_tracker->read(d_queue, d_symbol);
    frame_queue::entry& frame = d_frames.spare();
    if (found != verdict::misaligned && found != verdict::invalid) {
        d_tracker->write_frame(frame.y, frame.x);
        found = d_watch && !d_watch->sees(frame.y, frame.x) ? verdict::misaligned : found;
    }
    // A path need not be there for all of the stretch in which it was found.
    if (found == verdict::misaligned &&
        (first >= d_vouched_until || (d_direct && d_proof == proof::given))) {
        begin_recovery(first, d_direct ? end : first);
        return step::done;
    }
    d_place = place;
    take(found, d_symbol);
    if (d_tracker->is_due()) {
        d_tracker->review(channel_tracker::review_kind::running);
        d_tracker->describe(d_report);
    }
    return step::done;
}

void demodulator::impl::take(verdict found, const sent_symbol& sent)
{
    // A target that is missing while its stretch vouches for the alignment has merely gone.
    if (found == verdict::misaligned && !d_direct && d_gap == gap::none) {
        found = verdict::clean;
    }
    if (found == verdict::misaligned) {
        d_proof = proof::missing;
        return;
    }
    // The first symbol with the path may have lost its start to the gap, or to the silence before.
    const bool after_drop = d_proof != proof::given && d_gap == gap::unstated;
    const bool may_be_cut = after_drop || (d_proof == proof::missing && found == verdict::hit);
    if (found != verdict::invalid) {
        d_proof = proof::given;
        d_gap = gap::none;
    }
    if (may_be_cut) {
        return;
    }
    frame_queue::entry& frame = d_frames.spare();
    frame.samples.clear();
    if (d_keeps_samples && found != verdict::invalid) {
        d_tracker->write_samples(d_queue, frame.samples);
        frame.x = sent.x;
    }
    if (!d_frames.has_begun()) {
        d_report.first_frame_sample =
            d_uncounted + real(sent.start) + d_tracker->zero_range_at(sent.start);
    }
    const std::array holds{ content::signal, content::trimmed, content::hit, content::invalid };
    d_frames.add(sent.start, holds.at(static_cast<std::size_t>(found)), d_report);
}

demodulator::impl::step demodulator::impl::recover()
{
    const outcome result =
        d_direct ? d_search.advance(d_queue, d_paused) : d_search.look(d_queue, d_paused);
    if (result == outcome::found) {
        d_direct ? rejoin(d_search.found()) : settle_doubt(&d_search.found());
        return step::done;
    }
    if (result == outcome::not_here && !d_direct) {
        settle_doubt(nullptr);
        return step::done;
    }
    if (result == outcome::needs_samples && d_paused && d_direct && d_gap == gap::none &&
        !d_retuned) {
        remarks::add(d_report, remarks::path_lost(d_frames.added()));
    }
    return wait(result);
}

void demodulator::impl::rejoin(const alignment& found)
{
    const alignment& before = d_tracker->where();
    index n = 0;
    while (n + 1 < d_params.elements && !(found.channels[n].path && before.channels[n].path)) {
        ++n;
    }
    const double seen = found.channels[n].delay - (before.channels[n].delay - before.delay());
    const double expected =
        d_tracker->delay_at(found.sample - floor_index(d_tracker->delay_at(d_place.position())));
    double lost = within_period(expected - seen, d_sent->samples());
    const index loop = d_sent->loop_symbols();
    if (std::abs(lost) > same_delay) {
        // Samples get lost far more often than added, unless a time stamp said too much.
        const bool unstated = d_gap != gap::stated && !d_retuned;
        lost += unstated && lost < -d_params.prefix_length() ? real(loop * d_params.symbol_length())
                                                             : 0;
        if (d_gap == gap::none && !d_retuned) {
            d_frames.retract();
        }
        if (unstated && loop > 0 && d_gap != gap::far_jump) {
            remarks::add(d_report, remarks::loops_uncounted(loop));
        }
        count_gap(unstated ? gap::unstated : gap::stated);
    } else if (d_search.position() > d_read_from + d_search.stretch() / 2 && d_gap == gap::none &&
               !d_retuned) {
        remarks::add(d_report, remarks::path_was_away());
        d_frames.mark_gap();
    }
    const alignment where = found.delayed(expected - lost - seen);
    if (d_retuned || !found.has_same_channels(before)) {
        begin_training(where);
        return;
    }
    d_tracker->reseat(where, expected - lost);
    d_vouched_until = d_search.position() + d_search.stretch();
    begin_reading(d_search.earliest());
}

void demodulator::impl::settle_doubt(const alignment* found)
{
    double delay = d_tracker->where().delay();
    const auto before = std::move(d_watch);
    bool checked = false;
    if (found != nullptr) {
        const double whole = found->delay() - delay;
        const alignment near = found->delayed(within_period(whole, d_sent->samples()) - whole);
        const double arrival = near.channels[near.nearest(delay)].delay;
        const alignment target = near.only_at(arrival);
        checked = before != nullptr;
        if (before && before->shows_drop(target, arrival - delay, d_gap == gap::far_jump)) {
            const double period = real(d_sent->loop_symbols() * d_params.symbol_length());
            const double lost = delay + before->later() - arrival;
            const bool unstated = d_gap != gap::stated;
            const double loops = unstated && lost < -d_params.prefix_length() ? period : 0;
            if (d_gap == gap::none) {
                d_frames.retract();
            }
            count_gap(unstated ? gap::unstated : gap::stated);
            watch(target, before->later());
            delay -= lost + loops;
        } else {
            watch(target, arrival - delay);
            d_gap = gap::none;
        }
    }
    if (d_gap == gap::far_jump && !checked) {
        remarks::add(d_report, remarks::unchecked_gap());
    }
    if (d_retuned) {
        begin_training(d_tracker->where().delayed(delay - d_tracker->where().delay()));
        return;
    }
    d_tracker->reseat(d_tracker->where(), delay);
    d_vouched_until = d_search.position() + d_search.stretch();
    begin_reading(d_read_from);
}

demodulator::impl::step demodulator::impl::advance()
{
    switch (d_report.state) {
    case receiver_state::searching:
        return search();
    case receiver_state::training:
        return train();
    case receiver_state::locked:
    case receiver_state::free_running:
        return read();
    case receiver_state::recovering:
        return recover();
    }
    return step::needs_samples;
}

bool demodulator::impl::next(cfloat* y, cfloat* x, cfloat* symbols)
{
    d_keeps_samples = d_keeps_samples || symbols != nullptr;
    while (!d_frames.is_ready()) {
        d_waiting_for = advance();
        if (d_waiting_for == step::needs_samples && d_paused) {
            d_frames.release(0, d_report);
        }
        if (d_waiting_for != step::done && !d_frames.is_ready()) {
            return false;
        }
    }
    d_frames.pop(y, x, symbols, d_report);
    return true;
}

} // namespace gr::isac::kernel
