// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>

namespace gr::isac::kernel {

//! Threads that start when first needed, and sleep between calls.
class thread_pool
{
public:
    thread_pool() = default;
    thread_pool(const thread_pool&) = delete;
    thread_pool& operator=(const thread_pool&) = delete;
    ~thread_pool();

    //! Runs job(0) here and each further job on a thread of its own. Once all have ended, it
    //! passes on the exception of the first that threw.
    void run(index jobs, const std::function<void(index)>& job);

private:
    void serve(index number, std::uint64_t calls_seen);
    void attempt(index number);

    std::mutex d_mutex;
    std::condition_variable d_called;
    std::condition_variable d_finished;
    std::vector<std::thread> d_threads;
    std::vector<std::exception_ptr> d_errors; // one for each job
    const std::function<void(index)>* d_job = nullptr;
    std::uint64_t d_calls = 0;
    index d_running = 0;
    bool d_closing = false;
};

} // namespace gr::isac::kernel
