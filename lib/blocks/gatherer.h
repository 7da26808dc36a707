// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/block_support.h"
#include <gnuradio/block_detail.h>

namespace gr::isac {

/*!
 * Gives a block its inputs in whole groups of items, whatever the size of their buffers.
 *
 * Groups are read where they lie if the buffers hold two, as they do unless the user has
 * limited them. Otherwise a whole group might never be there, so it is copied as it comes.
 */
class gatherer
{
public:
    struct progress {
        int items;  //!< to consume from every input
        int groups; //!< now ready in inputs()
    };

    explicit gatherer(int group) : d_group(group) {}

    //! Call it in start(). A group that was begun is dropped, as the buffers' items are.
    void start(block& owner)
    {
        d_held = 0;
        d_copying = false;
        d_lengths.clear();
        for (int port = 0; port < owner.detail()->ninputs(); ++port) {
            const auto buffer = owner.detail()->input(port)->buffer();
            d_copying = d_copying || buffer->bufsize() < 2U * d_group;
            d_lengths.push_back(buffer->get_sizeof_item() / sizeof(cfloat));
        }
        d_copies.resize(d_lengths.size());
    }

    void forecast(gr_vector_int& required) const
    {
        std::fill(required.begin(), required.end(), d_copying ? 1 : d_group);
    }

    progress take(const gr_vector_int& available, const gr_vector_const_void_star& in, int groups)
    {
        const int offered = *std::min_element(available.begin(), available.end());
        d_inputs = in;
        if (d_held == 0 && offered >= d_group) {
            groups = std::min(groups, offered / d_group);
            return { groups * d_group, groups };
        }
        const int items = std::min(offered, d_group - d_held);
        for (std::size_t port = 0; port < in.size(); ++port) {
            const std::size_t length = d_lengths[port];
            d_copies[port].resize(d_group * length);
            std::copy_n(input(in, port), items * length, d_copies[port].data() + d_held * length);
            d_inputs[port] = d_copies[port].data();
        }
        d_held = (d_held + items) % d_group;
        return { items, items > 0 && d_held == 0 ? 1 : 0 };
    }

    gr_vector_const_void_star& inputs() { return d_inputs; }

private:
    int d_group;
    int d_held = 0;
    bool d_copying = false;
    std::vector<std::size_t> d_lengths;
    std::vector<kernel::cvector> d_copies;
    gr_vector_const_void_star d_inputs;
};

} // namespace gr::isac
