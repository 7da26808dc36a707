// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/parameters.h>
#include <gnuradio/sync_block.h>

namespace gr::isac {

/*!
 * \brief Makes OFDM frames of seeded QAM symbols. See kernel::frame_source.
 * \ingroup isac_blocks
 *
 * - Output: x [S], scaled so that E‖x‖² = S.
 * - Inputs, tags and messages: none.
 */
class ISAC_API frame_source : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<frame_source>; //!< How a flowgraph holds the block.

    /*!
     * \return A new block.
     * \param params The waveform.
     * \param frames The number of frames after which it ends, or 0 for no end.
     * \param seed Chooses the random symbols.
     * \param order The points of the constellation: 4 (QPSK), 16, 64 or 256.
     * \param unused The subcarriers to leave at zero, counted from 0 at the lowest frequency.
     * \param payload Bytes to send over and over, lowest bit first, in place of random ones.
     */
    static sptr make(const parameters& params,
                     std::uint64_t frames = 0,
                     std::uint64_t seed = 0,
                     int order = 4,
                     const std::vector<int>& unused = {},
                     const std::vector<std::uint8_t>& payload = {});
};

} // namespace gr::isac
