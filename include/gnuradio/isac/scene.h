// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/scene.h>
#include <gnuradio/sync_block.h>

namespace gr::isac {

/*!
 * \brief The echoes that an ideal array receives. See kernel::scene.
 *
 * Input: x. Output: Y, N·S values a frame, with the tags "sector" and "truth".
 */
class ISAC_API scene : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<scene>;

    static sptr make(const parameters& params,
                     std::uint64_t seed = 0,
                     const std::vector<kernel::target>& targets = {},
                     std::optional<kernel::random_targets> random = std::nullopt);

    virtual void set_targets(const std::vector<kernel::target>& targets) = 0;
};

} // namespace gr::isac
