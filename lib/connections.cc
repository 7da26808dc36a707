// SPDX-License-Identifier: GPL-3.0-or-later
#include "connections.h"

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>

namespace gr::isac {
namespace {

basic_block_sptr find_block(const pmt::pmt_t& alias)
{
    try {
        return global_block_registry.block_lookup(alias);
    } catch (const std::exception&) {
        return nullptr;
    }
}

void add_stream_neighbours(block_detail& ports, basic_block_vector_t& found)
{
    for (int port = 0; port < ports.ninputs(); ++port) {
        if (const auto reader = ports.input(port)) {
            found.push_back(reader->buffer()->link());
        }
    }
    for (int port = 0; port < ports.noutputs(); ++port) {
        const auto written = ports.output(port);
        for (std::size_t i = 0; i < written->nreaders(); ++i) {
            found.push_back(written->reader(i)->link());
        }
    }
}

void add_listeners(basic_block& sender, basic_block_vector_t& found)
{
    const pmt::pmt_t ports = sender.message_ports_out();
    for (std::size_t i = 0; i < pmt::length(ports); ++i) {
        for (auto rest = sender.message_subscribers(pmt::vector_ref(ports, i)); pmt::is_pair(rest);
             rest = pmt::cdr(rest)) {
            found.push_back(find_block(pmt::caar(rest)));
        }
    }
}

} // namespace

std::optional<long> block_id(const std::string& alias)
{
    const auto found = find_block(pmt::intern(alias));
    return found ? std::optional(found->unique_id()) : std::nullopt;
}

block_ids connected_blocks(const std::string& alias)
{
    block_ids seen;
    basic_block_vector_t waiting{ find_block(pmt::intern(alias)) };
    while (!waiting.empty()) {
        const auto next = std::dynamic_pointer_cast<block>(waiting.back());
        waiting.pop_back();
        if (next && seen.insert(next->unique_id()).second) {
            add_listeners(*next, waiting);
            if (const auto ports = next->detail()) {
                add_stream_neighbours(*ports, waiting);
            }
        }
    }
    return seen;
}

} // namespace gr::isac
