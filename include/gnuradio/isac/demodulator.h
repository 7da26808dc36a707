// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/kernel/demodulator.h>

namespace gr::isac {

/*!
 * \brief Aligns and demodulates N receive channels. See kernel::demodulator.
 * \ingroup isac_blocks
 *
 * - Inputs: the samples of each of the N channels. After make_streamed(), one more input for each
 *   transmitter takes the samples that it sent.
 * - Outputs: Y [N, S], x [S], and optionally the slope [N, S] of a kernel::frame_sum.
 * - Tags read, on the first input: a jump in "rx_time" tells of dropped samples, a new "rx_freq"
 *   makes the receiver train again, and "rx_rate" must agree with the parameters.
 * - Tags written, on Y: "rx_time" and "rx_freq", if the input has them. No others pass. The first
 *   x has "frame_interval", in seconds, unless the parameters state one for single symbols.
 *   With a dwell, "passband_doubt" on x has the report's passband_doubt_db and blind_range_m.
 *   The first x after a gap of unknown length has "break".
 *   "direct_path" on x has the report's, whenever that changes.
 * - Messages: "status" gives the kernel::reception as a dictionary, when the state changes or
 *   samples are lost, and otherwise ten times in each second of samples.
 *
 * The channels must share one sample clock and one carrier, and run at
 * parameters::sample_rate_hz(). The block fails if its input ends before any symbol was found.
 */
class ISAC_API demodulator : virtual public block
{
public:
    using sptr = std::shared_ptr<demodulator>; //!< How a flowgraph holds the block.

    /*!
     * \return A receiver for a transmitter that repeats a loop.
     * \param params The array and the waveform.
     * \param waveform The samples of the loop: whole symbols, each with its prefix first.
     * \param delay The samples that are received before an echo from zero range begins. If it is
     *        absent, the direct path is taken as zero range.
     * \param frames How symbols become frames.
     */
    static sptr make(const parameters& params,
                     const kernel::cvector& waveform,
                     std::optional<double> delay = std::nullopt,
                     const kernel::framing& frames = {});

    //! \return A receiver that takes what was sent at a further input, so that it need not repeat.
    //! \param params, delay, frames As for make().
    static sptr make_streamed(const parameters& params,
                              std::optional<double> delay = std::nullopt,
                              const kernel::framing& frames = {});

    //! \return What the receiver has found out so far.
    virtual kernel::reception report() = 0;
};

} // namespace gr::isac
