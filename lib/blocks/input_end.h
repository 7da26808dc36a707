// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>

namespace gr::isac {

//! Whether some input will never bring another item. A block that still has output to give must
//! then forecast that it needs none, or the scheduler ends it.
inline bool input_has_ended(const block& owner)
{
    const block_detail_sptr ports = owner.detail();
    bool ended = false;
    for (int port = 0; port < ports->ninputs() && !ended; ++port) {
        buffer_reader& items = *ports->input(port);
        const thread::scoped_lock lock(*items.mutex());
        ended = items.done() && items.items_available() == 0;
    }
    return ended;
}

} // namespace gr::isac
