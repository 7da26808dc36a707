// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>
#include <gnuradio/sync_block.h>

namespace gr::isac {

/*!
 * \brief Gives frames the channel gains, phases and coupling of a real array.
 * \ingroup isac_blocks
 *
 * - Input: Y [N, S] of an ideal array.
 * - Outputs: diag(κ)·C·Y [N, S], and optionally the true κ [N] of each frame.
 * - Tags: all pass.
 * - Messages: any message at "jump" calls jump().
 *
 * See kernel::impairment.
 */
class ISAC_API impairment : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<impairment>; //!< How a flowgraph holds the block.

    /*!
     * \return A new block.
     * \param params The array and the waveform.
     * \param kappa κ [N]. It is scaled to ‖κ‖² = N.
     * \param drift_deg The r.m.s. step of each phase's random walk, in degrees a frame.
     * \param seed Chooses the drift and the jumps.
     */
    static sptr make(const parameters& params,
                     const kernel::cvector& kappa,
                     double drift_deg = 0,
                     std::uint64_t seed = 0);

    //! \param kappa The new κ [N]. The drift and the jumps so far are added to it.
    virtual void set_kappa(const kernel::cvector& kappa) = 0;

    //! \param drift_deg As for make().
    virtual void set_drift(double drift_deg) = 0;

    //! Adds a random phase to each channel, as a retune does.
    virtual void jump() = 0;

    //! \return The present κ [N], with drift and jumps.
    virtual kernel::cvector kappa() = 0;

    //! Sets the coupling. The argument is C [N, N], or empty for none, as at first.
    virtual void set_coupling(const kernel::cvector& /*coupling*/)
    {
        throw input_error("this block takes no coupling");
    }
};

} // namespace gr::isac
