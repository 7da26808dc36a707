// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>
#include <gnuradio/sync_block.h>

namespace gr::isac {

/*!
 * \brief Injects κ and coupling into N sample streams, or corrects them for both.
 *
 * Correcting divides by κ and then undoes the coupling, so that the streams are those of an ideal
 * array. It silences a channel whose κ is 0. The port "kappa" takes a c32vector, or a learner's
 * status, which sets the coupling too.
 */
class ISAC_API stream_impairment : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<stream_impairment>;

    static sptr make(const parameters& params, const kernel::cvector& kappa, bool correct = false);

    virtual void set_kappa(const kernel::cvector& kappa) = 0;

    //! The coupling C of kernel::array_geometry, by rows. Empty, as at first, is none.
    virtual void set_coupling(const kernel::cvector& /*coupling*/)
    {
        throw input_error("this block takes no coupling");
    }
};

} // namespace gr::isac
