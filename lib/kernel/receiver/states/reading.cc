// SPDX-License-Identifier: GPL-3.0-or-later
// The states `locked` and `free_running`: turning one symbol after another into a frame.

#include "kernel/receiver/receiver.h"

#include <utility>

namespace gr::isac::kernel {
namespace {

using content = frame_queue::content;

content content_of(verdict found)
{
    switch (found) {
    case verdict::clean:
        return content::signal;
    case verdict::trimmed:
        return content::trimmed;
    case verdict::blanked:
        return content::blanked;
    case verdict::hit:
        return content::hit;
    default:
        return content::invalid;
    }
}

} // namespace

void demodulator::impl::begin_reading(index from)
{
    d_report.state = d_direct_delay ? receiver_state::locked : receiver_state::free_running;
    d_report.no_lock.reset();
    const double start = d_tracker->reader().first_start_from(std::max(from, d_queue.begin()));
    const index roughly = floor_index(start - d_tracker->delay_at(d_place.position()));
    const index first = ceil_index(start - d_tracker->delay_at(roughly));
    d_place =
        d_sent->from(d_given_delay && !d_frames.has_begun() ? std::max<index>(first, 0) : first);
    d_lock = lock_check::pending;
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
        d_last_heard = d_lock == lock_check::confirmed ? d_symbol.start : d_last_heard;
        d_place = place;
        return step::done;
    }
    if (begins_dwell(d_symbol.start)) {
        d_reshape_due = true;
        return step::done;
    }
    verdict found = d_tracker->read(d_queue, d_symbol);
    frame_queue::entry& frame = d_frames.spare();
    if (found != verdict::misaligned && found != verdict::invalid) {
        d_tracker->write_frame(frame.y, frame.x);
        found = d_drop_detector && d_symbol.has(d_sent->leader()) &&
                        !d_drop_detector->sees(frame.y,
                                               &frame.x[d_sent->leader() * d_params.subcarriers])
                    ? verdict::misaligned
                    : found;
    }
    // A path need not be there for all of the stretch in which it was found.
    if (found == verdict::misaligned &&
        (first >= d_verified_until || (d_direct_delay && d_lock == lock_check::confirmed))) {
        begin_recovery(first, d_direct_delay ? end : first);
        return step::done;
    }
    d_place = place;
    take(found, d_symbol);
    return step::done;
}

// Dwells follow each other without a break, but begin anew after half a dwell with nothing in it,
// or after a gap of unknown length.
bool demodulator::impl::begins_dwell(index start)
{
    const index length = d_grid.dwell_frames;
    const index frame = d_frames.place_of(start) / d_grid.symbols;
    if (std::exchange(d_restarts_dwell, false)) {
        d_dwell_end = round_up(d_frames.place_of(start), d_grid.symbols) / d_grid.symbols;
    }
    if (2 * (frame - std::exchange(d_last_frame, frame) - 1) >= length) {
        d_dwell_end = frame;
    }
    if (length == 1 || frame < d_dwell_end) {
        return false;
    }
    d_dwell_end += ((frame - d_dwell_end) / length + 1) * length;
    return true;
}

demodulator::impl::step demodulator::impl::refit()
{
    if (d_tracker->is_due()) {
        d_tracker->refit(channel_tracker::refit_kind::running);
        d_reshape_due = d_reshape_due || d_grid.dwell_frames == 1;
    }
    if (std::exchange(d_reshape_due, false)) {
        d_tracker->reshape();
    }
    d_tracker->report_to(d_report);
    return step::done;
}

// Queues the frame of the symbol that was read last, unless a gap may have cut that symbol.
void demodulator::impl::take(verdict found, const sent_symbol& sent)
{
    // The search has just verified the alignment here, so a still target that is missing has left.
    if (found == verdict::misaligned && !d_direct_delay && d_gap == gap::none) {
        found = verdict::clean;
    }
    if (found == verdict::misaligned) {
        d_lock = lock_check::missed;
        return;
    }
    // The first symbol with the path may have lost its start to the gap, or to the silence before.
    const bool after_drop = d_lock != lock_check::confirmed && d_gap == gap::unstated;
    const bool may_be_cut = after_drop || (d_lock == lock_check::missed && found == verdict::hit);
    if (found != verdict::invalid) {
        d_lock = lock_check::confirmed;
        d_last_heard = sent.start;
        d_gap = gap::none;
    }
    if (may_be_cut) {
        return;
    }
    frame_queue::entry& frame = d_frames.spare();
    frame.samples.clear();
    if (d_keeps_samples && found != verdict::invalid) {
        d_tracker->write_samples(d_queue, frame.samples);
        frame.x = sent.x[0];
    }
    if (!d_frames.has_begun()) {
        d_report.first_frame_sample =
            d_uncounted + real(sent.start) + d_tracker->zero_range_at(sent.start);
    }
    if (found != verdict::clean) {
        d_tracker->report_hits(d_report);
    }
    d_frames.add(sent.start, content_of(found), d_report);
}

} // namespace gr::isac::kernel
