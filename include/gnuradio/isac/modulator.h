// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/parameters.h>
#include <gnuradio/sync_interpolator.h>

namespace gr::isac {

/*!
 * \brief Turns frames into OFDM symbols with a cyclic prefix. See kernel::modulator.
 * \ingroup isac_blocks
 *
 * - Input: x [S].
 * - Output: parameters::symbol_length() samples for each frame, with the prefix first and
 *   subcarrier S/2 at DC.
 * - Tags: all pass.
 * - Messages: none.
 */
class ISAC_API modulator : virtual public sync_interpolator
{
public:
    using sptr = std::shared_ptr<modulator>; //!< How a flowgraph holds the block.

    //! \return A new block.
    //! \param params The waveform.
    static sptr make(const parameters& params);
};

} // namespace gr::isac
