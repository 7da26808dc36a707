// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>
#include <gnuradio/sync_block.h>

namespace gr::isac {

/*!
 * \brief Injects gain-phase impairments and coupling. See kernel::impairment.
 *
 * Input: Y. Outputs: Y, and optionally the true κ of each frame.
 * Any message at the port "jump" makes the phases jump.
 */
class ISAC_API impairment : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<impairment>;

    static sptr make(const parameters& params,
                     const kernel::cvector& kappa,
                     double drift_deg = 0,
                     std::uint64_t seed = 0);

    virtual void set_kappa(const kernel::cvector& kappa) = 0;
    virtual void set_drift(double drift_deg) = 0;
    virtual void jump() = 0;
    virtual kernel::cvector kappa() = 0;

    //! The coupling C of kernel::array_geometry, by rows. Empty, as at first, is none.
    virtual void set_coupling(const kernel::cvector& /*coupling*/)
    {
        throw input_error("this block takes no coupling");
    }
};

} // namespace gr::isac
