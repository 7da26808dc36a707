// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/stream_scene.h>
#include <gnuradio/sync_block.h>

namespace gr::isac {

/*!
 * \brief A scene in the time domain. See kernel::stream_scene.
 *
 * Input: transmitted samples, from the start of a symbol. Outputs: N sample streams; the
 * first has the tags "sector" and "truth" where each symbol was sent.
 */
class ISAC_API stream_scene : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<stream_scene>;

    static sptr make(const parameters& params,
                     std::uint64_t seed = 0,
                     const std::vector<kernel::target>& targets = {},
                     std::optional<kernel::random_targets> random = std::nullopt,
                     const kernel::radio_path& path = {});

    virtual void set_targets(const std::vector<kernel::target>& targets) = 0;
};

} // namespace gr::isac
