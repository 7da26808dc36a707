// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>
#include <gnuradio/sync_block.h>

namespace gr::isac {

/*!
 * \brief Injects κ into N sample streams, or corrects them for it.
 *
 * Correcting divides by κ, and silences a channel whose κ is 0. The port "kappa" takes a
 * c32vector, or a learner's status.
 */
class ISAC_API stream_impairment : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<stream_impairment>;

    static sptr make(const parameters& params, const kernel::cvector& kappa, bool correct = false);

    virtual void set_kappa(const kernel::cvector& kappa) = 0;
};

} // namespace gr::isac
