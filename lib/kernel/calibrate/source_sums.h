// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/consensus.h"

namespace gr::isac::kernel {

//! The M-step: the echoes so far, summed source by source.
class source_sums
{
public:
    //! \p known_loss is the share of each echo that noise in κ̂ takes, which is no misfit.
    explicit source_sums(double known_loss = 0) : d_known_loss(known_loss) {}

    //! Ignores the anchor's echoes, which only serve the slope.
    void add(const echo& seen, const wave& fitted, const manifold& array);

    //! Fades what is here to the share \p kept, and adds \p newer.
    void merge(const source_sums& newer, double kept);

    //! Takes each source's misfit so far as its usual one.
    void settle();

    const sources& of(echo_kind kind) const
    {
        return kind == echo_kind::mover ? d_movers : d_frames;
    }
    bool has(echo_kind kind) const { return !of(kind).empty(); }
    double log_likelihood() const { return d_log_likelihood; }

    //! Needs at least one echo.
    kappa_estimate estimate(int transmitters) const;

    //! How much more of its echoes of one \p kind \p newer leaves unexplained than is usual.
    misfit_mean rise_in_misfit(const source_sums& newer, echo_kind kind) const;

private:
    static void merge(sources& older, const sources& newer, double kept);

    double d_known_loss;
    sources d_frames;
    sources d_movers;
    double d_log_likelihood = 0;
};

//! One E-step and the sums of its M-step.
source_sums sum_echoes(const echoes& seen, const cvector& kappa, wave_fitter& fitter);

} // namespace gr::isac::kernel
