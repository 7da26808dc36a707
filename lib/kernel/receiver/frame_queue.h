// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

#include <gnuradio/isac/kernel/framing.h>
#include <gnuradio/isac/kernel/reception.h>

#include <deque>

namespace gr::isac::kernel {

/*!
 * Cleaned symbols on their way out. Each gets the nearest place on an even grid of time, and
 * stand-ins fill the places that have none.
 *
 * A drop near the end of a symbol only shows in the next, so the last symbol is always held
 * back and may be withdrawn.
 */
class frame_queue
{
public:
    enum class content { signal, trimmed, blanked, hit, silent, invalid };

    struct entry {
        index start = 0; //!< the transmitted sample at which its symbol starts
        content holds = content::signal;
        cvector y;
        cvector x;
        cvector samples; //!< if they were asked for; x is then as it was sent
    };

    //! A gap of more frames than this gets one stand-in alone.
    static constexpr index longest_gap = index{ 1 } << 16U;

    frame_queue(const parameters& params, const frame_grid& grid);

    //! The next symbol's buffers: fill them in, and then call add().
    entry& spare() { return d_spare; }
    void add(index start, content holds, reception& report);

    //! The place on the grid that a symbol from \p start would get, counted from 0.
    index place_of(index start) const { return after(d_last, start).number; }

    //! Withdraws the last one.
    void retract();

    //! Says that symbols are missing before the next, even if its start does not show it.
    void mark_gap() { d_gap_pending = true; }

    //! Says that an unknown time has passed before the next, so that a new dwell must begin.
    void mark_break() { d_break_pending = true; }

    //! Says that the transmitter stood still for so many samples after the last symbol.
    void mark_pause(index samples)
    {
        if (d_last) {
            d_last->start -= samples;
        }
    }

    //! Makes the last one ready for pop() too.
    void release();

    index added() const { return d_added; }
    bool has_begun() const { return d_added > 0; }
    bool is_ready() const { return !d_ready.empty(); }

    //! Gives the next place's symbol, or null if it has none to use, and counts it in \p report.
    //! The symbol is valid until the next add().
    const entry* pop(reception& report);

private:
    struct place {
        index start;
        index number;
        double late;  // samples by which the symbol follows its place
        bool counted; // whether the numbers since the symbol before count the time
    };

    struct waiting {
        entry frame;
        std::optional<place> before;
        bool after_gap;
        bool after_break;
        index stand_ins; // that go out before it
    };

    place after(const std::optional<place>& last, index start) const;

    index d_symbol_length;
    double d_period; // samples from one place to the next
    index d_frame_symbols;
    entry d_spare;
    std::vector<entry> d_pool;
    std::optional<waiting> d_held;
    std::deque<waiting> d_ready;
    index d_added = 0;
    bool d_gap_pending = false;
    bool d_break_pending = false;
    std::optional<place> d_last;
};

} // namespace gr::isac::kernel
