// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/sample_queue.h"
#include <gnuradio/isac/kernel/demodulator.h>

namespace gr::isac::kernel {

//! The samples of one transmitter, by their number. Only a window of them is held in memory.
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

//! The samples of all transmitters, which are in step.
class sent_streams
{
public:
    //! Streams, which arrive through push().
    explicit sent_streams(index transmitters) : d_each(transmitters) {}

    //! Recordings of one length.
    explicit sent_streams(std::vector<stored_signal> stored);

    index size() const { return count(d_each); }
    sent_samples& operator[](index transmitter) { return d_each[transmitter]; }
    const sent_samples& operator[](index transmitter) const { return d_each[transmitter]; }

    void push(const cfloat* const* samples, index length, index needed_from);
    void finish();

    //! A sum of them all, which has a symbol wherever one of them has. Valid until the next call.
    const cfloat* view(index first, index length);

private:
    std::vector<sent_samples> d_each;
    cvector d_sum;
};

} // namespace gr::isac::kernel
