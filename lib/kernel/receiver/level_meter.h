// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/vectors.h"
#include <gnuradio/isac/kernel/reception.h>

namespace gr::isac::kernel {

//! Each channel's power and clipping, from a short stretch of its samples now and then.
class level_meter
{
public:
    explicit level_meter(index channels) : d_samples(channels) {}

    void push(const cfloat* const* channels, index length, reception& report);

    //! Makes do with the samples that it has, if it has measured nothing yet.
    void flush(reception& report) const;

private:
    void measure(reception& report) const;

    rows d_samples;
    index d_wait = 0; // samples before the next stretch
};

} // namespace gr::isac::kernel
