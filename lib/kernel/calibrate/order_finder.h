// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/kappa_estimate.h"

namespace gr::isac::kernel {

//! Keeps an echo from each direction, to see whether the channels fit better in another order.
class order_finder
{
public:
    void add(const echo& seen, const wave& fitted);

    /*!
     * The channels in the order of their elements, or none if theirs is as good as any.
     *
     * It searches only on the uniform line, if \p estimate fits badly, and again once there are new
     * directions.
     */
    const std::vector<int>& find(const kappa_estimate& estimate, wave_fitter& fitter);

private:
    static constexpr index directions = 64; //!< bins of f, each with its strongest echo

    std::array<echoes, 2> d_kept{ echoes(directions), echoes(directions) }; //!< frames, movers
    index d_searched = 0; //!< how many directions the last search had
    std::vector<int> d_order;
};

} // namespace gr::isac::kernel
