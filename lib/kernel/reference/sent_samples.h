// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/sample_queue.h"
#include <gnuradio/isac/kernel/demodulator.h>

namespace gr::isac::kernel {

//! The transmitted samples, by their number. Only a window of them is held in memory.
class sent_samples
{
public:
    //! A stream, which arrives through push().
    sent_samples() = default;

    //! A recording, which repeats in both directions.
    explicit sent_samples(stored_signal stored);

    std::optional<index> period() const;

    //! Whether the samples before \p end are known, or will never be.
    bool reach(index end) const { return d_stored || d_ended || end <= d_window.end(); }

    //! The end of what a stream has brought so far.
    index end() const { return d_window.end(); }

    //! Samples before \p needed_from may go.
    void push(const cfloat* samples, index length, index needed_from);
    void finish() { d_ended = true; }

    //! Zeros stand for what a stream does not hold, and for NaN. Valid until the next call.
    const cfloat* view(index first, index length);

private:
    void load(index first, index length);

    std::optional<stored_signal> d_stored;
    cvector d_loaded; // of the recording
    index d_loaded_from = 0;
    sample_queue d_window{ 1 }; // of the stream
    bool d_ended = false;
    cvector d_copy;
};

} // namespace gr::isac::kernel
