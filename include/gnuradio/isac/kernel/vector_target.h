// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/api.h>

#include <string>
#include <vector>

namespace gr::isac::kernel {

//! The instruction sets that this machine can run, best first.
ISAC_API std::vector<std::string> vector_targets();

//! Switches the whole process to one of them. For tests and benchmarks, while idle.
ISAC_API void use_vector_target(const std::string& name);

} // namespace gr::isac::kernel
