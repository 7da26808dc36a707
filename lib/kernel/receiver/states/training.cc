// SPDX-License-Identifier: GPL-3.0-or-later
// The state `training`: learning the radio from the first symbols after an alignment.

#include "kernel/receiver/tracking/training.h"
#include "kernel/receiver/receiver.h"
#include "kernel/receiver/remarks.h"
#include <gnuradio/isac/kernel/echo_survey.h>

namespace gr::isac::kernel {
namespace {

constexpr index training_values = index{ 1 } << 22U; // of all channels: 32 MB of samples are held
constexpr index fewest_training_symbols = 16; // however large they are: as many as a refit keeps
constexpr index surveyed_values = index{ 1 } << 20U; // of all frames: this bounds the survey's cost
// I and Q count as swapped if that gives this many times as many frames with an echo.
constexpr int swap_margin = 4;
constexpr int chance_echoes = 1; // frames in which noise alone may show an echo

} // namespace

void demodulator::impl::begin_training(alignment where)
{
    d_report.state = receiver_state::training;
    d_report.no_lock.reset();
    d_alignment = std::move(where);
    d_retuned = false;
    d_verified_until = d_search.position() + d_search.stretch();
}

demodulator::impl::step demodulator::impl::train()
{
    std::vector<sent_symbol> symbols;
    if (const step result = collect(symbols); result != step::done) {
        return result;
    }
    if (!d_direct_delay && !d_frames.has_begun()) {
        survey_echoes(symbols);
    }
    const index dwell_symbols =
        d_grid.dwell_frames > 1 ? index{ d_grid.dwell_frames } * d_grid.symbols : 0;
    const channel_tracker::sending sent{ mean_power(symbols, transmitters(), d_params.subcarriers),
                                         d_sent->leader(),
                                         d_sent->loop_symbols() > 0,
                                         dwell_symbols };
    auto tracker = std::make_unique<channel_tracker>(d_params, d_alignment, d_direct_delay, sent);
    if (!kernel::train(*tracker, d_params, d_queue, symbols)) {
        const index from = d_search.position() + d_search.stretch();
        d_tracker ? begin_recovery(from, from) : begin_search(from);
        d_retuned = d_tracker != nullptr;
        return step::done;
    }
    d_tracker = std::move(tracker);
    d_tracker->report_to(d_report);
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

// Gathers the symbols to train on. It waits for all of them, unless the input has paused.
demodulator::impl::step demodulator::impl::collect(std::vector<sent_symbol>& symbols)
{
    const index length = d_params.symbol_length();
    const index wanted = std::clamp(training_values / (length * d_params.elements),
                                    fewest_training_symbols,
                                    channel_tracker::refit_interval);
    const symbol_reader reader(d_params, d_alignment, 0);
    const index first =
        ceil_index(reader.first_start_from(d_search.position()) - d_alignment.delay());
    const index end = first + (wanted + 1) * length;
    const auto is_held = [&](index start) {
        return reader.extent(real(start) + d_alignment.delay())[1] <= d_queue.end();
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
        slab y(d_params.elements, d_params.subcarriers);
        cvector frame;
        cvector x;
        for (index i = 0; i < surveyed; ++i) {
            const double start = real(symbols[i].start) + where.delay();
            reader.read(d_queue, { start, 0, symbols[i].offset }, y);
            delay_ramp(reader.lead(start), d_params.subcarriers, x);
            weigh(x, symbols[i].x[d_sent->leader()], x);
            frame.clear();
            for (index n = 0; n < d_params.elements; ++n) {
                frame.insert(frame.end(), y[n], y[n] + d_params.subcarriers);
            }
            echoes.add(frame.data(), x.data());
        }
    };
    echo_survey straight(d_params);
    echo_survey swapped(d_params);
    survey(d_alignment, straight);
    const echo_survey* better = &straight;
    if (!d_report.steady_path) {
        alignment other = d_alignment;
        for (auto& channel : other.channels) {
            channel.swapped = true;
        }
        survey(other, swapped);
        if (swapped.frames_with_echoes() >
            swap_margin * straight.frames_with_echoes() + chance_echoes) {
            d_alignment = other;
            better = &swapped;
        } else if (straight.frames_with_echoes() <= chance_echoes &&
                   surveyed > straight.frames_with_echoes()) {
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

} // namespace gr::isac::kernel
