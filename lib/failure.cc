// SPDX-License-Identifier: GPL-3.0-or-later
#include "connections.h"
#include <gnuradio/isac/failure.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <mutex>

namespace gr::isac {

struct failure_watch::state {
    block_ids covered;
    std::size_t failures_before = 0;
    std::uint64_t judged_revision = 0;
    bool failed = false;
};

namespace {

struct failure {
    std::string text;
    std::optional<long> block;
    bool taken = false;

    bool counts_for(const block_ids& flowgraph) const
    {
        return !block || flowgraph.count(*block) > 0;
    }
};

bool overlap(const block_ids& some, const block_ids& others)
{
    return std::any_of(some.begin(), some.end(), [&](long id) { return others.count(id) > 0; });
}

struct failure_record {
    std::mutex mutex;
    std::vector<failure> failures;
    std::vector<std::weak_ptr<failure_watch::state>> watches;
    std::uint64_t revision = 0; // goes up with each failure, and when a watch covers other blocks

    //! \p blocks, and those of every watch that is linked to them.
    block_ids flowgraph_of(block_ids blocks) const
    {
        for (std::size_t before = 0; before != blocks.size();) {
            before = blocks.size();
            for (const auto& each : watches) {
                if (const auto watch = each.lock(); watch && overlap(watch->covered, blocks)) {
                    blocks.insert(watch->covered.begin(), watch->covered.end());
                }
            }
        }
        return blocks;
    }

    template <typename Chosen>
    std::vector<std::string> take(const Chosen& chosen)
    {
        std::vector<std::string> texts;
        for (failure& each : failures) {
            if (!each.taken && chosen(each)) {
                each.taken = true;
                texts.push_back(each.text);
            }
        }
        return texts;
    }
};

//! Never destroyed, as blocks may outlive every static object.
failure_record& record()
{
    static auto* const only = new failure_record;
    return *only;
}

void fail_if_untaken(int status, void* /*unused*/)
{
    constexpr int status_bits = 0xFF; // all that the parent process sees
    if ((status & status_bits) == EXIT_SUCCESS && !take_failures().empty()) {
        static_cast<void>(std::fflush(nullptr));
        std::_Exit(EXIT_FAILURE);
    }
}

//! Registered on loading, so that it runs after the handlers of the program itself.
#ifdef __GLIBC__
[[maybe_unused]] const int exit_check = on_exit(fail_if_untaken, nullptr);
#else // only glibc tells a handler the status
[[maybe_unused]] const int exit_check = std::atexit([] { fail_if_untaken(EXIT_SUCCESS, nullptr); });
#endif

void set_covered(failure_watch::state& watch, block_ids blocks)
{
    const std::lock_guard lock(record().mutex);
    watch.covered = std::move(blocks);
    ++record().revision;
}

} // namespace

void report_failure(const std::string& block, const std::string& cause)
{
    const failure reported{ block + ": " + cause, block_id(block) };
    const std::lock_guard lock(record().mutex);
    record().failures.push_back(reported);
    ++record().revision;
    std::cerr << "error: " + reported.text + "\n";
}

std::uint64_t failure_count()
{
    const std::lock_guard lock(record().mutex);
    return record().failures.size();
}

std::vector<std::string> take_failures()
{
    const std::lock_guard lock(record().mutex);
    return record().take([](const failure&) { return true; });
}

failure_watch::failure_watch() : d_state(std::make_shared<state>())
{
    const std::lock_guard lock(record().mutex);
    auto& watches = record().watches;
    const auto gone = [](const auto& watch) { return watch.expired(); };
    watches.erase(std::remove_if(watches.begin(), watches.end(), gone), watches.end());
    watches.push_back(d_state);
    d_state->failures_before = record().failures.size();
}

void failure_watch::cover_connected(const std::string& block)
{
    set_covered(*d_state, connected_blocks(block));
}

void failure_watch::cover(const std::vector<std::string>& blocks)
{
    block_ids ids;
    for (const auto& alias : blocks) {
        if (const auto id = block_id(alias)) {
            ids.insert(*id);
        }
    }
    set_covered(*d_state, std::move(ids));
}

bool failure_watch::failed() const
{
    const std::lock_guard lock(record().mutex);
    const auto& failures = record().failures;
    state& own = *d_state;
    if (!own.failed && own.judged_revision != record().revision) {
        own.judged_revision = record().revision;
        const block_ids flowgraph = record().flowgraph_of(own.covered);
        for (std::size_t i = own.failures_before; i < failures.size(); ++i) {
            own.failed = own.failed || failures[i].counts_for(flowgraph);
        }
    }
    return own.failed;
}

std::vector<std::string> failure_watch::take()
{
    const std::lock_guard lock(record().mutex);
    const block_ids flowgraph = record().flowgraph_of(d_state->covered);
    return record().take([&](const failure& each) { return each.counts_for(flowgraph); });
}

} // namespace gr::isac
