// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/parameters.h>

namespace gr::isac {

/*!
 * \brief Makes OFDM frames that carry a stream of bytes. See kernel::frame_source.
 * \ingroup isac_blocks
 *
 * - Input: bytes, which are sent lowest bit first.
 * - Output: x [S].
 * - Tags: none pass.
 * - Messages: none.
 *
 * It ends when the bytes end, and fills the last frame with random bits.
 */
class ISAC_API payload_source : virtual public block
{
public:
    using sptr = std::shared_ptr<payload_source>; //!< How a flowgraph holds the block.

    /*!
     * \return A new block.
     * \param params The waveform.
     * \param order The points of the constellation: 4 (QPSK), 16, 64 or 256.
     * \param unused The subcarriers to leave at zero, counted from 0 at the lowest frequency.
     * \param seed Chooses the bits that fill the last frame.
     */
    static sptr make(const parameters& params,
                     int order = 4,
                     const std::vector<int>& unused = {},
                     std::uint64_t seed = 0);
};

} // namespace gr::isac
