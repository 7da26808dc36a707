// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/failure.h>

#include <spdlog/fmt/fmt.h>

#include <utility>

namespace gr::isac {

//! Rejects bad input. Write \p holds so that NaN makes it false.
template <typename... Args>
void require(bool holds, fmt::format_string<Args...> message, Args&&... args)
{
    if (!holds) {
        throw input_error(fmt::format(message, std::forward<Args>(args)...));
    }
}

} // namespace gr::isac
