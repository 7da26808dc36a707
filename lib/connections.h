// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Which blocks a block is connected to.

#include <optional>
#include <set>
#include <string>

namespace gr::isac {

//! GNU Radio's unique ids. Unlike aliases, they are never given out twice.
using block_ids = std::set<long>;

std::optional<long> block_id(const std::string& alias);

//! The block, and all that streams lead to in either direction and messages lead to forwards.
//! Connections are only known, and only keep still, while a flowgraph starts.
block_ids connected_blocks(const std::string& alias);

} // namespace gr::isac
