// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/receiver.h"

#include "kernel/receiver/remarks.h"
#include "require.h"

namespace gr::isac::kernel {
namespace {

// A double holds every whole number up to 9e15, so sample numbers stay exact.
constexpr double longest_delay = 1e15;
// While locked, less of the reference is kept than a search can reach, which saves memory.
constexpr index kept_while_locked = signal_search::reach / 8;

parameters of_channels(parameters params)
{
    if (params.checked().transmitters > 1) {
        params.elements = params.receivers();
        params.transmitters = 1;
        params.element_positions_m.clear();
        params.sector_deg = params.field_of_view_deg();
    }
    return params;
}

} // namespace

demodulator::impl::impl(const parameters& params,
                        std::unique_ptr<reference> sent,
                        std::optional<double> delay,
                        const framing& frames)
    : d_params(of_channels(params)),
      d_grid(params, frames),
      d_given_delay(delay),
      d_sent(std::move(sent)),
      d_queue(d_params.elements),
      d_levels(d_params.elements),
      d_search(d_params, *d_sent),
      d_frames(d_params, d_grid),
      d_sum(d_params, d_grid.symbols),
      d_place(d_sent->from(0))
{
    if (transmitters() > 1) {
        d_pairs.emplace(params, d_grid.symbols);
        remarks::add(d_report, remarks::long_frames(params, frames, d_grid));
    }
    require(std::abs(delay.value_or(0)) < longest_delay,
            "the delay must be a finite number of samples");
    remarks::add(d_report, remarks::past_prefix(params));
    begin_search(0);
}

index demodulator::impl::first_needed() const
{
    // A symbol may begin before the place at which it is expected.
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
        d_report.state == receiver_state::locked ? kept_while_locked : signal_search::reach;
    return first_needed() -
           floor_index(d_tracker ? d_tracker->delay_at(d_place.position()) : d_alignment.delay()) -
           kept;
}

void demodulator::impl::push(const cfloat* const* channels, index length)
{
    d_slow_result.reset();
    d_levels.push(channels, length, d_report);
    d_queue.push(channels, length, first_needed());
}

void demodulator::impl::push_reference(const cfloat* const* streams, index length)
{
    require(!d_sent->samples().period(),
            "this demodulator was given its transmit waveform at the start");
    d_slow_result.reset();
    // A transmitter that ran dry goes on from what was heard last, however much later.
    const index needed = first_sent_needed();
    const index stopped = d_tracker && d_direct_delay ? d_last_heard - d_search.stretch() : needed;
    d_sent->streams().push(
        streams, length, std::clamp(stopped, needed - signal_search::longest_pause, needed));
}

void demodulator::impl::end_reference()
{
    d_slow_result.reset();
    d_sent->streams().finish();
}

index demodulator::impl::room_for_samples() const
{
    const bool wanted = d_waiting_for == step::needs_samples;
    return wanted ? most_backlog : std::max<index>(0, most_backlog - backlog());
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
    d_slow_result.reset();
    d_paused = true;
    d_levels.flush(d_report);
}

void demodulator::impl::resume(std::optional<std::uint64_t> lost)
{
    d_slow_result.reset();
    d_paused = false;
    if (d_report.state == receiver_state::searching && !d_search.overdue()) {
        d_report.no_lock.reset();
    }
    if (lost == 0) {
        return;
    }
    require(lost || d_direct_delay || !d_given_delay || !d_report.delay,
            "an unknown number of samples is missing, and there is no direct path to realign on");
    // A far jump is skipped modulo the reference's period, so that its length costs no time.
    const auto longest = static_cast<std::uint64_t>(frame_queue::longest_gap) * d_grid.symbols *
                         d_params.symbol_length();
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
        !(d_direct_delay && d_report.state == receiver_state::recovering)) {
        d_verified_until = 0;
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

demodulator::impl::step demodulator::impl::wait(outcome result)
{
    const bool exhausted = result == outcome::needs_samples && d_paused;
    if (d_search.overdue() || (exhausted && !d_frames.has_begun())) {
        d_report.no_lock = d_sent->fault().value_or(d_search.likely_cause());
    }
    switch (result) {
    case outcome::needs_samples:
        return step::needs_samples;
    case outcome::needs_reference:
        return step::needs_reference;
    default:
        return step::done;
    }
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
        return is_refit_due() ? refit() : read();
    case receiver_state::recovering:
        return recover();
    }
    return step::needs_samples;
}

bool demodulator::impl::is_reading() const
{
    return (d_report.state == receiver_state::locked ||
            d_report.state == receiver_state::free_running) &&
           !is_refit_due();
}

void demodulator::impl::do_slow_work()
{
    step result = step::done;
    while (result == step::done && !is_reading()) {
        result = advance();
    }
    d_slow_result = result == step::done ? std::nullopt : std::optional(result);
}

bool demodulator::impl::has_symbol()
{
    while (!d_frames.is_ready()) {
        d_waiting_for = is_reading() || !d_leaves_slow_work
                            ? advance()
                            : d_slow_result.value_or(step::needs_time);
        if (d_waiting_for == step::needs_samples && d_paused) {
            d_frames.release();
        }
        if (d_waiting_for != step::done && !d_frames.is_ready()) {
            return false;
        }
    }
    return true;
}

bool demodulator::impl::next_of_pairs(cfloat* y, cfloat* x, cfloat* slope)
{
    while (!d_pairs->take(y, x, slope, false)) {
        if (!has_symbol()) {
            remarks::add(d_report, remarks::inseparable(d_pairs->inseparable(), d_grid.symbols));
            return d_paused && d_waiting_for == step::needs_samples &&
                   d_pairs->take(y, x, slope, true);
        }
        const frame_queue::entry* symbol = d_frames.pop(d_report);
        symbol != nullptr ? d_pairs->add(symbol->y.data(), symbol->x.data())
                          : d_pairs->add(nullptr, nullptr);
    }
    return true;
}

bool demodulator::impl::next(cfloat* y, cfloat* x, cfloat* symbols, cfloat* slope)
{
    if (d_grid.symbols > 1) {
        require(symbols == nullptr, "a frame that is a sum of symbols has no samples");
        if (d_pairs) {
            return next_of_pairs(y, x, slope);
        }
        while (has_symbol()) {
            const frame_queue::entry* symbol = d_frames.pop(d_report);
            if (symbol != nullptr ? d_sum.add(symbol->y.data(), symbol->x.data())
                                  : d_sum.add(nullptr, nullptr)) {
                d_sum.take(y, x, slope);
                return true;
            }
        }
        return false;
    }
    d_keeps_samples = d_keeps_samples || symbols != nullptr;
    if (!has_symbol()) {
        return false;
    }
    const frame_queue::entry none;
    const frame_queue::entry* found = d_frames.pop(d_report);
    const frame_queue::entry& symbol = found != nullptr ? *found : none;
    const auto write = [](const cvector& values, index length, cfloat* out) {
        if (out != nullptr) {
            std::fill(std::copy(values.begin(), values.end(), out), out + length, 0);
        }
    };
    const index length = index{ d_params.elements } * d_params.subcarriers;
    write(symbol.y, length, y);
    write(symbol.x, d_params.subcarriers, x);
    write(symbol.samples, index{ d_params.elements } * d_params.symbol_length(), symbols);
    write({}, length, slope);
    return true;
}

} // namespace gr::isac::kernel
