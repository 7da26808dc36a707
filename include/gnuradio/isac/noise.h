// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/parameters.h>
#include <gnuradio/sync_block.h>

namespace gr::isac {

/*!
 * \brief Adds Gaussian noise at the paper's SNR. See kernel::noise.
 *
 * Input and output: Y.
 */
class ISAC_API noise : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<noise>;

    static sptr make(const parameters& params, double snr_db = 15, std::uint64_t seed = 0);

    virtual void set_snr_db(double snr_db) = 0;
};

} // namespace gr::isac
