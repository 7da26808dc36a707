// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/parameters.h>
#include <gnuradio/sync_block.h>

namespace gr::isac {

/*!
 * \brief Adds white Gaussian noise to frames. See kernel::noise.
 * \ingroup isac_blocks
 *
 * - Input and output: Y [N, S].
 * - Tags: all pass.
 * - Messages: none.
 *
 * The input's level is not measured. The SNR holds for a 0 dB target of the scene block.
 */
class ISAC_API noise : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<noise>; //!< How a flowgraph holds the block.

    //! \return A new block.
    //! \param params The array and the waveform.
    //! \param snr_db N·S / N0, where N0 is the noise power in each value of Y.
    //! \param seed Chooses the noise.
    static sptr make(const parameters& params, double snr_db = 15, std::uint64_t seed = 0);

    //! \param snr_db As for make().
    virtual void set_snr_db(double snr_db) = 0;
};

} // namespace gr::isac
