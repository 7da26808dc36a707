// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dwell/range_profile.h"
#include <gnuradio/isac/kernel/projection_queue.h>

#include <deque>
#include <mutex>
#include <utility>

namespace gr::isac::kernel {

struct projection_queue::state {
    struct numbered {
        std::uint64_t frame;
        projection profile;
    };

    // The learner's thread alone uses these.
    std::vector<projection> filling;
    std::vector<double> misfits_db;

    // The detector's frames point into these until its next attach().
    std::vector<numbered> attached;
    double attached_misfit_db = 0;

    // Both threads use the rest, under the mutex.
    std::mutex mutex;
    std::deque<numbered> waiting;
    std::deque<std::pair<std::uint64_t, double>> misfit_changes; // from that frame on
    double latest_misfit_db = 0;
    std::vector<projection> spare; // used, and kept for their memory
};

projection_queue::projection_queue() : d_state(std::make_unique<state>()) {}
projection_queue::~projection_queue() = default;

void projection_queue::learn(em_learner& learner,
                             std::vector<frame> frames,
                             std::uint64_t first,
                             cfloat* kappas)
{
    state& s = *d_state;
    s.filling.resize(std::max(s.filling.size(), frames.size()));
    for (index i = 0; i < count(frames); ++i) {
        s.filling[i].samples.clear();
        frames[i].shared = &s.filling[i];
    }
    s.misfits_db.resize(frames.size());
    learner.learn(frames, kappas, s.misfits_db.data());
    const std::lock_guard lock(s.mutex);
    for (index i = 0; i < count(frames); ++i) {
        if (std::exchange(s.latest_misfit_db, s.misfits_db[i]) != s.misfits_db[i]) {
            s.misfit_changes.emplace_back(first + i, s.misfits_db[i]);
        }
        if (s.filling[i].samples.empty()) {
            continue;
        }
        s.waiting.push_back({ first + i, std::exchange(s.filling[i], {}) });
        if (!s.spare.empty()) {
            s.filling[i] = std::move(s.spare.back());
            s.spare.pop_back();
        }
    }
}

void projection_queue::attach(std::vector<frame>& frames, std::uint64_t first)
{
    state& s = *d_state;
    const std::lock_guard lock(s.mutex);
    for (auto& used : s.attached) {
        s.spare.push_back(std::move(used.profile));
    }
    s.attached.clear();
    for (; !s.waiting.empty() && s.waiting.front().frame < first + frames.size();
         s.waiting.pop_front()) {
        s.attached.push_back(std::move(s.waiting.front()));
    }
    for (index i = 0; i < count(frames); ++i) {
        for (; !s.misfit_changes.empty() && s.misfit_changes.front().first <= first + i;
             s.misfit_changes.pop_front()) {
            s.attached_misfit_db = s.misfit_changes.front().second;
        }
        frames[i].misfit_db = s.attached_misfit_db;
    }
    for (auto& [number, profile] : s.attached) {
        if (number >= first) {
            frames[number - first].shared = &profile;
        }
    }
}

void projection_queue::clear()
{
    const std::lock_guard lock(d_state->mutex);
    d_state->waiting.clear();
    d_state->misfit_changes.clear();
    d_state->attached_misfit_db = d_state->latest_misfit_db;
}

} // namespace gr::isac::kernel
