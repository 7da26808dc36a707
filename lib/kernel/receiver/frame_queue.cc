// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/frame_queue.h"

#include "kernel/receiver/remarks.h"

#include <utility>

namespace gr::isac::kernel {

frame_queue::frame_queue(const parameters& params, index loop_symbols)
    : d_params(params), d_loop_symbols(loop_symbols), d_residue(params, loop_symbols)
{
}

void frame_queue::add(index start, content holds, reception& report)
{
    d_spare.start = start;
    d_spare.holds = holds;
    d_held.push_back({ std::move(d_spare), std::exchange(d_gap_pending, false) });
    d_spare = {};
    if (!d_pool.empty()) {
        d_spare = std::move(d_pool.back());
        d_pool.pop_back();
    }
    ++d_added;
    if (count(d_held) > d_residue.block()) {
        release(1, report);
    }
}

void frame_queue::retract()
{
    if (!d_held.empty()) {
        d_held.pop_back();
    }
}

index frame_queue::stand_ins_before(const waiting& next, reception& report)
{
    const index length = d_params.symbol_length();
    const index apart = next.frame.start - d_last_start.value_or(next.frame.start - length);
    d_last_start = next.frame.start;
    // A cabled reference slips a sample now and then, which is no silence.
    if (std::abs(apart - length) <= 1) {
        return 0;
    }
    const index missing = floor_index(real(apart + d_carry) / real(length) + 0.5) - 1;
    if (missing < 0 || missing > longest_gap) {
        d_carry = 0;
        if (next.after_gap || missing > 0) {
            remarks::add(report, remarks::frames_uncounted());
        }
        return next.after_gap || missing > 0 ? 1 : 0;
    }
    d_carry += apart - (missing + 1) * length;
    return missing;
}

void frame_queue::release(index kept, reception& report)
{
    const index released = count(d_held) - kept;
    if (released <= 0) {
        return;
    }
    std::vector<loop_residue::frame> whole;
    for (index i = 0; i < released && d_residue.block() > 1; ++i) {
        entry& frame = d_held[i].frame;
        if (frame.holds == content::signal && frame.samples.empty()) {
            const index place = modulo(frame.start / d_params.symbol_length(), d_loop_symbols);
            whole.push_back({ &frame.y, &frame.x, place });
        }
    }
    if (const auto excess = d_residue.apply(whole)) {
        report.loop_residue_db = decibels(*excess);
    }
    for (index i = 0; i < released; ++i) {
        d_held.front().stand_ins = stand_ins_before(d_held.front(), report);
        d_ready.push_back(std::move(d_held.front()));
        d_held.pop_front();
    }
}

void frame_queue::pop(cfloat* y, cfloat* x, cfloat* samples, reception& report)
{
    waiting& next = d_ready.front();
    const entry& frame = next.frame;
    const bool usable = frame.holds == content::signal || frame.holds == content::trimmed;
    const index length =
        samples != nullptr ? index{ d_params.elements } * d_params.symbol_length() : 0;
    ++report.frames;
    if (next.stand_ins > 0 || !usable) {
        std::fill_n(y, d_params.frame_length(), 0);
        std::fill_n(x, d_params.subcarriers, 0);
        std::fill_n(samples, length, 0);
    } else {
        std::copy(frame.y.begin(), frame.y.end(), y);
        std::copy(frame.x.begin(), frame.x.end(), x);
        std::copy_n(frame.samples.begin(), std::min(length, count(frame.samples)), samples);
        report.dc_spikes += report.dc_spike ? 1 : 0;
    }
    if (next.stand_ins > 0) {
        --next.stand_ins;
        ++(next.after_gap ? report.frames_lost : report.frames_silent);
        return;
    }
    report.frames_trimmed += frame.holds == content::trimmed ? 1 : 0;
    report.frames_hit += frame.holds == content::hit ? 1 : 0;
    report.frames_silent += frame.holds == content::silent ? 1 : 0;
    report.frames_invalid += frame.holds == content::invalid ? 1 : 0;
    d_pool.push_back(std::move(next.frame));
    d_ready.pop_front();
}

} // namespace gr::isac::kernel
