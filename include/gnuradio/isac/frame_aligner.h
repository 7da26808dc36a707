// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/kernel/demodulator.h>

namespace gr::isac {

/*!
 * \brief Cuts N receive channels into whole symbols, for other modules' OFDM blocks.
 * \ingroup isac_blocks
 *
 * - Inputs, tags read, messages and assumptions: as for the demodulator.
 * - Outputs: N sample streams that start with a cyclic prefix. They are aligned to the nearest
 *   sample, and have no carrier offset or IQ image. A symbol that was lost, or hit by
 *   interference, is zeros.
 * - Tags written: "x" on the first output, a c32vector [S] of what each symbol sent. If the input
 *   has them, also "rx_freq" on the first output and "rx_time" on all.
 */
class ISAC_API frame_aligner : virtual public block
{
public:
    using sptr = std::shared_ptr<frame_aligner>; //!< How a flowgraph holds the block.

    //! \return An aligner for a transmitter that repeats a loop.
    //! \param params, waveform, delay As for demodulator::make().
    static sptr make(const parameters& params,
                     const kernel::cvector& waveform,
                     std::optional<double> delay = std::nullopt);

    //! \return An aligner that takes what was sent at a further input, so that it need not repeat.
    //! \param params, delay As for demodulator::make().
    static sptr make_streamed(const parameters& params, std::optional<double> delay = std::nullopt);

    //! \return What the receiver has found out so far.
    virtual kernel::reception report() = 0;
};

} // namespace gr::isac
