// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

#include <future>

namespace gr::isac::kernel {

//! Runs job(0) here and each further job on a thread of its own, and passes on exceptions.
template <typename Job>
void for_each_in_parallel(index jobs, const Job& job)
{
    std::vector<std::future<void>> others;
    for (index i = 1; i < jobs; ++i) {
        others.push_back(std::async(std::launch::async, job, i));
    }
    job(0);
    for (auto& other : others) {
        other.get();
    }
}

} // namespace gr::isac::kernel
