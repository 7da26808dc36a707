// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What every block needs around its kernel: ports, buffer sizes, and a guard for work().

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/isac/kernel/frame.h>

#include <algorithm>
#include <mutex>

namespace gr::isac {

using kernel::cfloat;

//! Runs \p work under \p mutex. An exception fails the flowgraph and ends the stream.
template <typename Work>
int guarded(const block& owner, std::mutex& mutex, const Work& work)
{
    try {
        const std::lock_guard lock(mutex);
        return work();
    } catch (const std::exception& error) {
        report_failure(owner.alias(), error.what());
        return block::WORK_DONE;
    }
}

//! GNU Radio's default buffers hold so few frames that the scheduler would be most of the work.
inline void size_buffers(block& owner, const parameters& params, long batches = 1)
{
    for (int port = 0; port < owner.output_signature()->max_streams(); ++port) {
        owner.set_min_output_buffer(port, batches * params.buffer_frames());
    }
}

//! The scheduler fills half a buffer at most, and hangs if one output multiple is more than that.
//! So this raises a limit that the user has set too low. Call it in check_topology().
inline void fit_output_multiple(block& owner, int outputs)
{
    const long least = 2L * owner.output_multiple();
    for (int port = 0; port < outputs; ++port) {
        if (const long limit = owner.max_output_buffer(port); limit > 0 && limit < least) {
            owner.set_max_output_buffer(port, least);
        }
    }
}

inline int item_size(std::size_t length) { return static_cast<int>(length * sizeof(cfloat)); }

//! Vector ports of these lengths, of which the first \p required must be connected.
inline io_signature::sptr ports(int required, const std::vector<std::size_t>& lengths)
{
    std::vector<int> sizes(lengths.size());
    std::transform(lengths.begin(), lengths.end(), sizes.begin(), item_size);
    return io_signature::makev(required, static_cast<int>(sizes.size()), sizes);
}

inline io_signature::sptr streams(int number)
{
    return io_signature::make(number, number, number > 0 ? item_size(1) : 0);
}

//! S and N: the lengths of an item of x and of κ.
inline std::size_t subcarriers(const parameters& params)
{
    return static_cast<std::size_t>(params.subcarriers);
}
inline std::size_t channels(const parameters& params)
{
    return static_cast<std::size_t>(params.elements);
}

//! The items of a port, or null if it is not connected.
template <typename Value = cfloat>
const Value* input(const gr_vector_const_void_star& items, std::size_t port)
{
    return port < items.size() ? static_cast<const Value*>(items[port]) : nullptr;
}

template <typename Value = cfloat>
Value* output(const gr_vector_void_star& items, std::size_t port)
{
    return port < items.size() ? static_cast<Value*>(items[port]) : nullptr;
}

} // namespace gr::isac
