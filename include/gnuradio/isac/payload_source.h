// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/parameters.h>

namespace gr::isac {

/*!
 * \brief OFDM frames that carry a stream of bytes. See kernel::frame_source.
 *
 * Input: bytes, sent lowest bit first. Output: x, S complex symbols a frame. It ends when the
 * bytes end, and fills the last frame with random bits from \p seed.
 */
class ISAC_API payload_source : virtual public block
{
public:
    using sptr = std::shared_ptr<payload_source>;

    static sptr make(const parameters& params,
                     int order = 4,
                     const std::vector<int>& unused = {},
                     std::uint64_t seed = 0);
};

} // namespace gr::isac
