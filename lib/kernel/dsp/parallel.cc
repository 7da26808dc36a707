// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/parallel.h"

namespace gr::isac::kernel {

thread_pool::~thread_pool()
{
    {
        const std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_called.notify_all();
    for (auto& thread : d_threads) {
        thread.join();
    }
}

void thread_pool::attempt(index number)
{
    try {
        (*d_job)(number);
    } catch (...) {
        d_errors[number] = std::current_exception();
    }
}

void thread_pool::serve(index number, std::uint64_t calls_seen)
{
    std::unique_lock lock(d_mutex);
    while (true) {
        d_called.wait(lock, [&] { return d_closing || d_calls != calls_seen; });
        if (d_closing) {
            return;
        }
        calls_seen = d_calls;
        if (number < count(d_errors)) {
            lock.unlock();
            attempt(number);
            lock.lock();
            --d_running;
            d_finished.notify_one();
        }
    }
}

void thread_pool::run(index jobs, const std::function<void(index)>& job)
{
    if (jobs <= 1) {
        if (jobs == 1) {
            job(0);
        }
        return;
    }
    std::unique_lock lock(d_mutex);
    while (count(d_threads) + 1 < jobs) {
        d_threads.emplace_back(&thread_pool::serve, this, count(d_threads) + 1, d_calls);
    }
    d_job = &job;
    d_errors.assign(jobs, nullptr);
    d_running = jobs - 1;
    ++d_calls;
    lock.unlock();
    d_called.notify_all();
    attempt(0);
    lock.lock();
    d_finished.wait(lock, [&] { return d_running == 0; });
    for (const auto& error : d_errors) {
        if (error) {
            std::rethrow_exception(error);
        }
    }
}

} // namespace gr::isac::kernel
