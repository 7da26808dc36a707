// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel::simulation {

//! The latest stretch of N streams, addressed by sample number. Unlike a sample_queue's, its
//! samples are written in place.
class sample_window
{
public:
    //! It starts with \p silence zeros before sample 0.
    sample_window(index channels, index silence)
        : d_rows(channels, cvector(silence)), d_first(-silence)
    {
    }

    index end() const { return d_first + count(d_rows[0]); }
    cfloat* at(index channel, index sample) { return &d_rows[channel][sample - d_first]; }

    //! Adds zeros until it reaches \p sample.
    void extend_to(index sample)
    {
        const index length = std::max(sample, end()) - d_first;
        for (cvector& row : d_rows) {
            row.resize(length);
        }
    }

    //! Samples are only moved once most are spent, so the cost a sample is constant.
    void forget_before(index sample)
    {
        if (const index spent = std::min(sample, end()) - d_first; 2 * spent > count(d_rows[0])) {
            for (cvector& row : d_rows) {
                row.erase(row.begin(), row.begin() + spent);
            }
            d_first += spent;
        }
    }

private:
    std::vector<cvector> d_rows;
    index d_first;
};

} // namespace gr::isac::kernel::simulation
