// SPDX-License-Identifier: GPL-3.0-or-later
// The state `searching`: finding the transmitted signal, or checking the delay that was given.

#include "kernel/receiver/receiver.h"
#include "kernel/receiver/remarks.h"

#include <spdlog/fmt/fmt.h>

namespace gr::isac::kernel {
namespace {

// Samples. A steady path this close to the given delay cannot be resolved from it, and is taken as
// the direct one.
constexpr double direct_path_reach = 0.75;
// Cycles in a stretch. A target whose phase turns less loses under 0.6 dB in the stretch's mean, so
// it can stand for a still one.
constexpr double still_cycles = 0.2;

} // namespace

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

demodulator::impl::step demodulator::impl::search()
{
    if (d_given_delay && !d_direct_delay) {
        return look_at_given_delay(*d_given_delay);
    }
    const outcome result = d_search.advance(d_queue, d_paused);
    if (result != outcome::found) {
        return wait(result);
    }
    // A loop gives the delay only modulo its period. It is stated from zero up for a loop, and
    // nearest to zero for a recording.
    alignment found = d_search.found();
    if (const auto period = d_sent->samples().period(); period && d_sent->loop_symbols() > 0) {
        found = found.delayed(-real(*period) *
                              std::floor((found.delay() + same_delay) / real(*period)));
    } else {
        found = found.nearest_period(0, d_sent->samples());
    }
    d_direct_delay = d_direct_delay.value_or(0);
    begin_training(std::move(found));
    return step::done;
}

// A steady path at the given delay is the direct one. Without one, the receiver will run free.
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
            start - d_read_from > d_search.timeout() ? d_sent->fault() : std::nullopt;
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
        const alignment found = d_search.found().nearest_period(delay, d_sent->samples());
        const double path_delay = found.channels[found.nearest(delay)].delay - delay;
        d_report.steady_path = path_delay;
        if (std::abs(path_delay) < direct_path_reach) {
            d_direct_delay = path_delay;
            where = found;
        } else {
            remarks::add(d_report, remarks::steady_path(d_params, path_delay, found.offset));
            follow_target(found.only_at(delay + path_delay), path_delay);
            for (index n = 0; n < d_params.elements; ++n) {
                where.channels[n].swapped = found.channels[n].swapped;
            }
        }
    }
    begin_training(std::move(where));
    return step::done;
}

void demodulator::impl::follow_target(const alignment& found, double path_delay)
{
    d_drop_detector.reset();
    if (drop_detector::can_be_target(d_params, path_delay) &&
        std::abs(found.offset) * real(d_search.stretch()) < still_cycles) {
        d_drop_detector = std::make_unique<drop_detector>(d_params, found, path_delay);
    }
}

} // namespace gr::isac::kernel
