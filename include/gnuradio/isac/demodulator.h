// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/kernel/demodulator.h>

namespace gr::isac {

/*!
 * \brief Aligns and demodulates N receive channels. See kernel::demodulator.
 *
 * Inputs: N sample streams. "rx_time" tags on the first tell of dropped samples.
 * Outputs: Y and x.
 */
class ISAC_API demodulator : virtual public block
{
public:
    using sptr = std::shared_ptr<demodulator>;

    static sptr make(const parameters& params,
                     const kernel::cvector& waveform,
                     std::optional<double> delay = std::nullopt);

    virtual kernel::reception report() = 0;
};

} // namespace gr::isac
