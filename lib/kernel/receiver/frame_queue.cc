// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/frame_queue.h"
#include "kernel/receiver/remarks.h"

#include <utility>

namespace gr::isac::kernel {

frame_queue::frame_queue(const parameters& params, const frame_grid& grid)
    : d_symbol_length(params.symbol_length()),
      d_period(grid.symbol_s * params.sample_rate_hz()),
      d_frame_symbols(grid.symbols)
{
}

frame_queue::place frame_queue::after(const std::optional<place>& last, index start) const
{
    if (!last) {
        return { start, 0, 0, true };
    }
    const double apart = real(start - last->start);
    // A cabled reference slips a sample now and then, which is no silence.
    constexpr double rounding = 1e-6;
    if (std::abs(apart - d_period) <= 1 + rounding && std::abs(wrapped(d_period)) < rounding) {
        return { start, last->number + 1, last->late, true };
    }
    const index steps = floor_index((apart + last->late) / d_period + 0.5);
    if (steps < 1 || steps > longest_gap * d_frame_symbols + 1) {
        const bool uncounted = d_gap_pending || steps > 1;
        return { start, last->number + (uncounted ? 2 : 1), 0, !uncounted };
    }
    return { start, last->number + steps, last->late + apart - real(steps) * d_period, true };
}

void frame_queue::add(index start, content holds, reception& report)
{
    // Silence comes in steps of the shortest symbol, so two may fall on one place.
    if (holds == content::silent && d_last && start > d_last->start &&
        real(start - d_last->start) + d_last->late < d_period / 2) {
        return;
    }
    const place next = after(d_last, start);
    if (!next.counted) {
        remarks::add(report, remarks::frames_uncounted());
    }
    d_spare.start = start;
    d_spare.holds = holds;
    const index stand_ins = d_last ? next.number - d_last->number - 1 : 0;
    release();
    d_held = { std::move(d_spare),
               d_last,
               std::exchange(d_gap_pending, false),
               std::exchange(d_break_pending, false),
               stand_ins };
    d_last = next;
    d_spare = {};
    if (!d_pool.empty()) {
        d_spare = std::move(d_pool.back());
        d_pool.pop_back();
    }
    ++d_added;
}

void frame_queue::retract()
{
    if (d_held) {
        d_last = d_held->before;
        d_break_pending = d_break_pending || d_held->after_break;
        d_held.reset();
    }
}

void frame_queue::release()
{
    if (d_held) {
        d_ready.push_back(std::move(*d_held));
        d_held.reset();
    }
}

const frame_queue::entry* frame_queue::pop(reception& report)
{
    waiting& next = d_ready.front();
    ++report.frames;
    if (next.stand_ins > 0) {
        --next.stand_ins;
        ++(next.after_gap ? report.frames_lost : report.frames_silent);
        return nullptr;
    }
    if (next.after_break) {
        if (report.breaks.size() == reception::most_breaks) {
            report.breaks.erase(report.breaks.begin());
        }
        report.breaks.push_back((report.frames + d_frame_symbols - 2) / d_frame_symbols);
    }
    const entry& frame = d_pool.emplace_back(std::move(next.frame));
    d_ready.pop_front();
    const bool usable = frame.holds == content::signal || frame.holds == content::trimmed ||
                        frame.holds == content::blanked;
    report.dc_spikes += usable && report.dc_spike ? 1 : 0;
    report.frames_trimmed += frame.holds == content::trimmed ? 1 : 0;
    report.frames_blanked += frame.holds == content::blanked ? 1 : 0;
    report.frames_hit += frame.holds == content::hit ? 1 : 0;
    report.frames_silent += frame.holds == content::silent ? 1 : 0;
    report.frames_invalid += frame.holds == content::invalid ? 1 : 0;
    return usable ? &frame : nullptr;
}

} // namespace gr::isac::kernel
