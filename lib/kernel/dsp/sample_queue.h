// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

#include <algorithm>

namespace gr::isac::kernel {

//! The recent samples of every channel, addressed by their number in the stream.
class sample_queue
{
public:
    explicit sample_queue(index channels) : d_channels(channels) {}

    index begin() const { return d_begin; }
    index end() const { return d_begin + d_size; }
    const cfloat* at(index channel, index sample) const
    {
        return d_channels[channel].data() + (sample - d_begin);
    }

    //! Samples before \p needed_from may go.
    void push(const cfloat* const* channels, index length, index needed_from)
    {
        index spent = std::clamp(needed_from, begin(), end()) - d_begin;
        spent = 4 * spent >= 3 * d_size ? spent : 0; // so moving the rest adds a third at most
        const index kept = d_size - spent;
        for (auto& held : d_channels) {
            if (spent > 0) {
                std::copy_n(held.begin() + spent, kept, held.begin());
            }
            held.resize(std::max(count(held), kept + length));
            std::copy_n(*channels++, length, held.begin() + kept);
        }
        d_begin += spent;
        d_size = kept + length;
    }

    //! Empties the queue, and passes over \p lost samples that never arrived.
    void skip(index lost)
    {
        d_begin = end() + lost;
        d_size = 0;
    }

private:
    index d_begin = 0;
    index d_size = 0;
    std::vector<cvector> d_channels;
};

} // namespace gr::isac::kernel
