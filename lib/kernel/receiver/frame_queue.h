// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/receiver/loop_residue.h"
#include <gnuradio/isac/kernel/reception.h>

#include <deque>

namespace gr::isac::kernel {

/*!
 * Frames on their way out, with a frame of zeros for each symbol's length that has none.
 *
 * A drop near the end of a symbol only shows in the next, so the last frame is always held
 * back and may be withdrawn. With a loop, a whole block is held for the loop_residue.
 */
class frame_queue
{
public:
    enum class content { signal, trimmed, hit, silent, invalid };

    struct entry {
        index start = 0; //!< the transmitted sample at which its symbol starts
        content holds = content::signal;
        cvector y;
        cvector x;
        cvector samples; //!< if they were asked for; x is then as it was sent
    };

    //! A gap of more frames than this, about a second, gets one stand-in alone.
    static constexpr index longest_gap = index{ 1 } << 16U;

    frame_queue(const parameters& params, index loop_symbols);

    //! The next frame's buffers: fill them in, and then call add().
    entry& spare() { return d_spare; }
    void add(index start, content holds, reception& report);

    //! Withdraws the last one.
    void retract();

    //! Says that symbols are missing before the next, even if its start does not show it.
    void mark_gap() { d_gap_pending = true; }

    //! Makes all frames but the last \p kept ready for pop().
    void release(index kept, reception& report);

    index added() const { return d_added; }
    bool has_begun() const { return d_added > 0; }
    bool is_ready() const { return !d_ready.empty(); }

    //! Gives one of those that were released, and counts it in \p report.
    void pop(cfloat* y, cfloat* x, cfloat* samples, reception& report);

private:
    struct waiting {
        entry frame;
        bool after_gap = false;
        index stand_ins = 0; // the frames of zeros that go out before it
    };

    index stand_ins_before(const waiting& next, reception& report);

    parameters d_params;
    index d_loop_symbols;
    loop_residue d_residue;
    entry d_spare;
    std::vector<entry> d_pool;
    std::deque<waiting> d_held;
    std::deque<waiting> d_ready;
    index d_added = 0;
    bool d_gap_pending = false;
    std::optional<index> d_last_start;
    index d_carry = 0; // the samples of silence that no frame stands for yet
};

} // namespace gr::isac::kernel
