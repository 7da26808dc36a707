// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/kernel/demodulator.h>

namespace gr::isac {

/*!
 * \brief Aligns and demodulates N receive channels. See kernel::demodulator.
 *
 * Inputs: N sample streams, and after make_streamed() the transmitted samples as one more. On
 * the first, "rx_time" tags tell of dropped samples, "rx_freq" tags of the carrier, and an
 * "rx_rate" tag must agree with the parameters.
 * Outputs: Y, with "rx_freq" tags, and x.
 * Messages: "status" gives a dictionary of the kernel::reception at each change of state or new
 * fault, and otherwise ten times in each second of samples.
 */
class ISAC_API demodulator : virtual public block
{
public:
    using sptr = std::shared_ptr<demodulator>;

    static sptr make(const parameters& params,
                     const kernel::cvector& waveform,
                     std::optional<double> delay = std::nullopt);

    //! What was sent comes in at a further input, and need never repeat.
    static sptr make_streamed(const parameters& params, std::optional<double> delay = std::nullopt);

    virtual kernel::reception report() = 0;
};

} // namespace gr::isac
