// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/messages.h>
#include <gnuradio/tags.h>

namespace gr::isac {

//! Makes the tags that carry a scene's sector and ground truth.
class scene_tagger
{
public:
    //! Calls \p add with each key and value for the scene's present frame.
    template <typename Add>
    void tag(const kernel::scene& targets, const Add& add)
    {
        if (targets.sector_deg() != d_sector) {
            d_sector = targets.sector_deg();
            add(sector_key(), to_pmt(d_sector));
        }
        add(truth_key(), to_pmt(targets.truth()));
    }

private:
    interval d_sector{};
};

} // namespace gr::isac
