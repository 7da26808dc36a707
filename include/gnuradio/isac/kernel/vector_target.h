// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/api.h>

#include <string>
#include <vector>

namespace gr::isac::kernel {

//! \return The names of the SIMD instruction sets that this machine can run, the best first.
ISAC_API std::vector<std::string> vector_targets();

//! Switches the whole process to one instruction set. It is for tests and benchmarks, and must not
//! be called while a kernel runs.
//! \param name One of vector_targets().
ISAC_API void use_vector_target(const std::string& name);

} // namespace gr::isac::kernel
