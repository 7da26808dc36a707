// SPDX-License-Identifier: GPL-3.0-or-later
// The state `recovering`: finding the path again, and counting the samples that were lost.

#include "kernel/receiver/receiver.h"
#include "kernel/receiver/remarks.h"

namespace gr::isac::kernel {

void demodulator::impl::begin_recovery(index from, index look_from)
{
    d_report.state = receiver_state::recovering;
    d_read_from = from;
    const direct_path* path = d_tracker->path();
    d_search.restart(look_from,
                     d_tracker->delay_at(d_place.position()),
                     path != nullptr ? path->carrier().rate() / d_params.symbol_length() : 0);
    d_search.last_heard(d_last_heard);
}

demodulator::impl::step demodulator::impl::recover()
{
    const outcome result =
        d_direct_delay ? d_search.advance(d_queue, d_paused) : d_search.look(d_queue, d_paused);
    if (result == outcome::found) {
        d_direct_delay ? relock(d_search.found()) : check_for_drop(&d_search.found());
        return step::done;
    }
    if (result == outcome::not_here && !d_direct_delay) {
        check_for_drop(nullptr);
        return step::done;
    }
    if (result == outcome::needs_samples && d_paused && d_direct_delay && d_gap == gap::none &&
        !d_retuned) {
        remarks::add(d_report, remarks::path_lost(d_frames.added()));
    }
    return wait(result);
}

// The direct path is back. It has come earlier by as many samples as were lost.
void demodulator::impl::relock(const alignment& found)
{
    const alignment& before = d_tracker->where();
    index n = 0; // a channel that has the path both before and after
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
            d_frames.mark_break();
            d_restarts_dwell = true;
        }
        if (lost < 0 && !d_sent->samples().period()) {
            d_frames.mark_pause(floor_index(0.5 - lost));
        }
        count_gap(unstated ? gap::unstated : gap::stated);
    } else if (d_search.position() > d_read_from + d_search.stretch() / 2 && d_gap == gap::none &&
               !d_retuned) {
        remarks::add(d_report, remarks::path_was_away());
        d_frames.mark_gap();
    }
    const alignment where = found.delayed(expected - lost - seen);
    if (d_retuned || !found.has_same_channels(before)) {
        remarks::add(d_report,
                     d_retuned ? std::nullopt
                               : std::optional(remarks::channels_changed(d_frames.added())));
        begin_training(where);
        return;
    }
    d_tracker->realign(where, expected - lost);
    d_verified_until = d_search.position() + d_search.stretch();
    begin_reading(d_search.earliest());
}

// Decides whether samples were dropped or the still target merely changed. \p found is the steady
// path that the search sees now, if there is one.
void demodulator::impl::check_for_drop(const alignment* found)
{
    double delay = d_tracker->where().delay();
    const auto before = std::move(d_drop_detector);
    bool checked = false;
    if (found != nullptr) {
        const alignment near = found->nearest_period(delay, d_sent->samples());
        const double arrival = near.channels[near.nearest(delay)].delay;
        const alignment target = near.only_at(arrival);
        checked = before != nullptr;
        if (before && before->shows_drop(target, arrival - delay, d_gap == gap::far_jump)) {
            const double period = real(d_sent->loop_symbols() * d_params.symbol_length());
            const double lost = delay + before->target_delay() - arrival;
            const bool unstated = d_gap != gap::stated;
            const double loops = unstated && lost < -d_params.prefix_length() ? period : 0;
            if (d_gap == gap::none) {
                d_frames.retract();
            }
            count_gap(unstated ? gap::unstated : gap::stated);
            follow_target(target, before->target_delay());
            delay -= lost + loops;
        } else {
            follow_target(target, arrival - delay);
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
    d_tracker->realign(d_tracker->where(), delay);
    d_verified_until = d_search.position() + d_search.stretch();
    begin_reading(d_read_from);
}

// Gaps with no symbol between them count as one.
void demodulator::impl::count_gap(gap kind)
{
    d_report.gaps += d_gap == gap::none && d_frames.has_begun() ? 1 : 0;
    d_gap = d_gap == gap::none || kind != gap::stated ? kind : d_gap;
    d_frames.mark_gap();
}

} // namespace gr::isac::kernel
