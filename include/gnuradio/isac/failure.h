// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// GNU Radio has no way for a running block to fail its flowgraph: an exception in work()
// leaves it hanging, and the script exits 0. Our blocks record the failure here and end
// their stream. If nobody has taken the record when the process ends, it exits 1.

#include <gnuradio/isac/api.h>

#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

namespace gr::isac {

//! The user's input is at fault, and the message says how.
struct ISAC_API input_error : std::invalid_argument {
    using std::invalid_argument::invalid_argument;
};

//! Records a failure and prints it on standard error.
ISAC_API void report_failure(const std::string& block, const std::string& cause);

//! All that were ever reported. Sinks watch it, to keep a failed run from replacing a file.
ISAC_API std::uint64_t failure_count();

//! The failures that nobody has taken yet. They no longer affect the exit status.
ISAC_API std::vector<std::string> take_failures();

} // namespace gr::isac
