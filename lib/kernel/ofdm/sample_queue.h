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
    index end() const { return d_begin + count(d_channels[0]); }
    const cfloat* at(index channel, index sample) const
    {
        return d_channels[channel].data() + (sample - d_begin);
    }

    //! Samples before \p needed_from may go.
    void push(const cfloat* const* channels, index length, index needed_from)
    {
        index spent = std::clamp(needed_from, begin(), end()) - d_begin;
        spent = 2 * spent >= end() - begin() ? spent : 0; // or moving them would cost more
        for (auto& held : d_channels) {
            held.erase(held.begin(), held.begin() + spent);
            held.insert(held.end(), *channels, *channels + length);
            ++channels;
        }
        d_begin += spent;
    }

    //! Empties the queue, and passes over \p lost samples that never arrived.
    void skip(index lost)
    {
        d_begin = end() + lost;
        for (auto& held : d_channels) {
            held.clear();
        }
    }

private:
    index d_begin = 0;
    std::vector<cvector> d_channels;
};

} // namespace gr::isac::kernel
