// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/parameters.h>
#include <gnuradio/sync_interpolator.h>

namespace gr::isac {

/*!
 * \brief OFDM modulator. See kernel::modulator.
 *
 * Input: x. Output: samples, prefix first, centred on DC.
 */
class ISAC_API modulator : virtual public sync_interpolator
{
public:
    using sptr = std::shared_ptr<modulator>;

    static sptr make(const parameters& params);
};

} // namespace gr::isac
