// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/parameters.h>
#include <gnuradio/sync_block.h>

namespace gr::isac {

/*!
 * \brief Seeded OFDM frames.
 *
 * Output: x, S complex symbols a frame. See kernel::frame_source.
 */
class ISAC_API frame_source : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<frame_source>;

    //! It ends after \p frames, or never if that is 0.
    static sptr make(const parameters& params,
                     std::uint64_t frames = 0,
                     std::uint64_t seed = 0,
                     int order = 4,
                     const std::vector<int>& unused = {},
                     const std::vector<std::uint8_t>& payload = {});
};

} // namespace gr::isac
