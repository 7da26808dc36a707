// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/kernel/demodulator.h>

namespace gr::isac {

/*!
 * \brief Cuts N receive channels into whole symbols, for other modules' OFDM blocks.
 *
 * Inputs and messages: as for the demodulator. Outputs: N sample streams that start with a
 * prefix, are aligned to the nearest sample, and are rid of the carrier offset and IQ images.
 * Lost and hit symbols are zeros. On the first, the tag "x" holds what each symbol sent.
 */
class ISAC_API frame_aligner : virtual public block
{
public:
    using sptr = std::shared_ptr<frame_aligner>;

    static sptr make(const parameters& params,
                     const kernel::cvector& waveform,
                     std::optional<double> delay = std::nullopt);

    //! What was sent comes in at a further input, and need never repeat.
    static sptr make_streamed(const parameters& params, std::optional<double> delay = std::nullopt);

    virtual kernel::reception report() = 0;
};

} // namespace gr::isac
