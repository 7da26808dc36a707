// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>
#include <gnuradio/sync_block.h>

namespace gr::isac {

/*!
 * \brief Applies κ and coupling to N sample streams, or corrects the streams for both.
 * \ingroup isac_blocks
 *
 * - Inputs and outputs: the samples of each of the N channels.
 * - Tags: each stays with its channel.
 * - Messages: "kappa" takes a c32vector [N], or a learner's status, which sets the coupling too.
 *   Any other message is logged and ignored.
 *
 * Correcting divides by κ and then undoes the coupling, so that the streams are those of an ideal
 * array. It silences a channel whose κ is 0. Both κ and C are taken to be flat across the band.
 *
 * N is parameters::receivers(). Of a κ or a C for all pairs of several transmitters, it takes the
 * receivers' part.
 */
class ISAC_API stream_impairment : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<stream_impairment>; //!< How a flowgraph holds the block.

    //! \return A new block.
    //! \param params The array.
    //! \param kappa κ [N]. It is scaled to ‖κ‖² = N.
    //! \param correct Whether to undo κ and the coupling, rather than apply them.
    static sptr make(const parameters& params, const kernel::cvector& kappa, bool correct = false);

    //! \param kappa As for make().
    virtual void set_kappa(const kernel::cvector& kappa) = 0;

    //! Sets the coupling. The argument is C [N, N], or empty for none, as at first.
    virtual void set_coupling(const kernel::cvector& /*coupling*/)
    {
        throw input_error("this block takes no coupling");
    }
};

} // namespace gr::isac
