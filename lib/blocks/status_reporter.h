// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/reception.h>
#include <gnuradio/logger.h>

#include <cmath>
#include <set>
#include <utility>

namespace gr::isac {

//! Decides when a receiver's status is due, and logs each of its findings once.
class status_reporter
{
public:
    explicit status_reporter(double sample_rate_hz)
        : d_interval(std::llround(interval_s * sample_rate_hz))
    {
    }

    //! Whether the state has changed or an interval has passed, after so many \p samples in all.
    bool is_due(const kernel::reception& report, std::uint64_t samples) const
    {
        return report.state != d_state || report.gaps != d_gaps ||
               report.no_lock.has_value() != (d_logged.count("no lock") > 0) || samples >= d_due;
    }

    //! Logs what is new in \p report, and starts the next interval.
    void log(const kernel::reception& report, std::uint64_t samples, logger& out)
    {
        if (report.delay && d_logged.insert("aligned").second) {
            out.info("aligned: the delay is {:.2f} samples", *report.delay);
        }
        // These two are logged each time that they happen.
        if (!report.no_lock) {
            d_logged.erase("no lock");
        }
        if (std::exchange(d_gaps, report.gaps) != report.gaps) {
            d_logged.erase("gaps");
        }
        for (const auto& [topic, text, corrected] : report.findings()) {
            if (d_logged.insert(topic).second) {
                corrected ? out.info("{}", text) : out.warn("{}", text);
            }
        }
        d_state = report.state;
        d_due = samples + d_interval;
    }

private:
    static constexpr double interval_s = 0.1; // of samples: often enough for a display

    std::uint64_t d_interval; // samples
    std::uint64_t d_due = 0;
    std::set<std::string> d_logged; // topics
    std::uint64_t d_gaps = 0;
    std::optional<kernel::receiver_state> d_state;
};

} // namespace gr::isac
