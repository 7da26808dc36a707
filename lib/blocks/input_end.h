// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>

namespace gr::isac {

//! Whether one of so many inputs from \p first on will never bring another item. A block that
//! still has output to give must then forecast that it needs none, or the scheduler ends it.
inline bool input_has_ended(const block& owner, int first, int inputs)
{
    const block_detail_sptr ports = owner.detail();
    bool ended = false;
    for (int port = first; port < first + inputs && !ended; ++port) {
        buffer_reader& items = *ports->input(port);
        const thread::scoped_lock lock(*items.mutex());
        ended = items.done() && items.items_available() == 0;
    }
    return ended;
}

//! The same for any of its inputs.
inline bool input_has_ended(const block& owner)
{
    return input_has_ended(owner, 0, owner.detail()->ninputs());
}

} // namespace gr::isac
