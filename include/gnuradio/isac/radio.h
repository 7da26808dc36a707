// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/kernel/radio.h>

namespace gr::isac {

/*!
 * \brief The faults of a real radio, and its noise. See kernel::radio.
 *
 * Inputs and outputs: a stream for each of the N channels. Tags stay with their samples, also
 * when the sample clock is off.
 */
class ISAC_API radio : virtual public block
{
public:
    using sptr = std::shared_ptr<radio>;

    static sptr make(const parameters& params, const kernel::radio_settings& settings);
};

} // namespace gr::isac
