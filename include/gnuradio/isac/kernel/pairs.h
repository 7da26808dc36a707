// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

namespace gr::isac::kernel {

//! The gains of M transmitters and of N receivers. A pair's κ is the product of its two ends'.
struct ISAC_API kappa_ends {
    cvector transmitters; //!< [M], with a mean power of 1.
    cvector receivers;    //!< [N], with a mean power of 1.

    //! \return κ [M·N], in which m·N + i is transmitter m with receiver i.
    cvector product() const;
};

//! \return The ends whose product is closest to \p kappa, its scale aside. The receivers have the
//! phase that all pairs share, so that the first live transmitter has none.
//! \param kappa κ [M·N].
//! \param transmitters M.
ISAC_API kappa_ends ends_of(const cvector& kappa, int transmitters);

//! \return The parameters of the receive antennas alone, as if there were one transmitter.
//! \param params Parameters with any number of transmitters.
ISAC_API parameters receivers_of(const parameters& params);

} // namespace gr::isac::kernel
