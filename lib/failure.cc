// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/failure.h>

#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <mutex>
#include <utility>

namespace gr::isac {
namespace {

struct failure_record {
    std::mutex mutex;
    std::vector<std::string> untaken;
    std::uint64_t count = 0;

    ~failure_record()
    {
        if (!untaken.empty()) {
            static_cast<void>(std::fflush(nullptr));
            std::_Exit(EXIT_FAILURE);
        }
    }
};

failure_record& record()
{
    static failure_record only;
    return only;
}

} // namespace

void report_failure(const std::string& block, const std::string& cause)
{
    const std::lock_guard lock(record().mutex);
    ++record().count;
    std::cerr << "error: " + record().untaken.emplace_back(block + ": " + cause) + "\n";
}

std::uint64_t failure_count()
{
    const std::lock_guard lock(record().mutex);
    return record().count;
}

std::vector<std::string> take_failures()
{
    const std::lock_guard lock(record().mutex);
    return std::exchange(record().untaken, {});
}

} // namespace gr::isac
