// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/kernel/radio.h>

namespace gr::isac {

/*!
 * \brief Gives sample streams the faults and the noise of a real radio. See kernel::radio.
 * \ingroup isac_blocks
 *
 * - Inputs: the samples of each of the N channels of an ideal radio, at
 *   parameters::sample_rate_hz().
 * - Outputs: the N channels as received. A clock offset changes the number of samples.
 * - Tags: each stays with its channel and its sample.
 * - Messages: none.
 */
class ISAC_API radio : virtual public block
{
public:
    using sptr = std::shared_ptr<radio>; //!< How a flowgraph holds the block.

    //! \return A new block.
    //! \param params The array, the waveform and the carrier.
    //! \param settings The faults and the noise.
    static sptr make(const parameters& params, const kernel::radio_settings& settings);
};

} // namespace gr::isac
