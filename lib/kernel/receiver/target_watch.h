// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/receiver/acquisition/alignment.h"
#include <gnuradio/isac/kernel/leakage_canceller.h>

namespace gr::isac::kernel {

//! Without a direct path, a still target is all that can show that samples were dropped.
class target_watch
{
public:
    //! \p found has the target, \p later samples from zero range.
    target_watch(const parameters& params, alignment found, double later);

    //! Whether an echo so many samples \p later than zero range lies within the prefix.
    static bool can_be_target(const parameters& params, double later);

    //! Whether a frame still has the target. A weak one fades too often by noise alone to tell.
    bool sees(const cvector& y, const cvector& x);

    double later() const { return d_later; }

    /*!
     * Whether the target is now \p later samples from zero range because samples were dropped.
     *
     * A target may simply go or move. It counts as a drop only if the target is as strong as
     * before at a delay that no target can have, or if it has come whole samples closer with the
     * same phases, which no movement would leave. With \p unknown_gap, its strength is enough.
     */
    bool shows_drop(const alignment& found, double later, bool unknown_gap) const;

private:
    parameters d_params;
    alignment d_found;
    double d_later;
    leakage_canceller d_fitter;
    cvector d_spare;
};

} // namespace gr::isac::kernel
