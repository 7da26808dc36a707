// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/receiver/acquisition/alignment.h"
#include <gnuradio/isac/kernel/leakage_canceller.h>

namespace gr::isac::kernel {

//! Notices dropped samples when there is no direct path, from the delay of a still target.
class drop_detector
{
public:
    //! \p found has the target, \p target_delay samples from zero range.
    drop_detector(const parameters& params, alignment found, double target_delay);

    //! Whether an echo \p target_delay samples from zero range lies within the prefix.
    static bool can_be_target(const parameters& params, double target_delay);

    //! Whether a frame still has the target. A weak one fades too often by noise alone to tell.
    bool sees(const cvector& y, const cfloat* x);

    double target_delay() const { return d_target_delay; }

    /*!
     * Whether the target is now \p target_delay samples from zero range because samples were
     * dropped.
     *
     * A target may simply go or move. It counts as a drop only if the target is as strong as
     * before at a delay that no target can have, or if it has come whole samples closer with the
     * same phases, which no movement would leave. With \p unknown_gap, its strength is enough.
     */
    bool shows_drop(const alignment& found, double target_delay, bool unknown_gap) const;

private:
    parameters d_params;
    alignment d_found;
    double d_target_delay;
    leakage_canceller d_fitter;
    cvector d_spare; // a copy of the frame, since the fit subtracts the target
};

} // namespace gr::isac::kernel
