// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/known_angles.h"
#include "kernel/calibrate/slope_estimator.h"

namespace gr::isac::kernel {

/*!
 * Puts a coupling on top of the learner's κ̂, which goes on as if there were none.
 *
 * The coupling is fitted now and then. In between, the κ that goes with it follows κ̂ by one
 * factor for each element. A starting calibration's coupling stays until a fit replaces it.
 */
class coupling_learner
{
public:
    //! Keeps the coupling of \p guess, and returns the estimate that ignoring it would give.
    kappa_estimate start(const calibration& guess, const parameters& params, const manifold& array);

    //! For when learning begins again, under another slope. A starting calibration's stays.
    void forget_fit();

    void add_anchor(const echo& seen, double angle_deg) { d_anchor.add(seen, angle_deg); }
    void forget_anchor() { d_anchor = {}; }

    //! Fits the coupling if enough echoes are new, or with \p now if any are. Returns how many more
    //! known angles the fit needs.
    int update(const direction_map& seen,
               const known_angles& known,
               const kappa_estimate& estimate,
               const slope_fix& fix,
               const parameters& params,
               const manifold& array,
               bool now);

    //! Adds the coupling to \p result, which describes \p estimate, and corrects its κ̂ and quality.
    void apply(const kappa_estimate& estimate, calibration& result) const;

private:
    struct held {
        cvector coupling;       //!< [N, N]
        cvector factors;        //!< [N]: they give the κ that goes with the coupling
        double misfit_db;       //!< with the coupling
        double misfit_alone_db; //!< without it
        std::optional<double> loss = std::nullopt;
        double azimuth_deviation = 0; //!< in radians
    };

    std::optional<held> d_given;  //!< its factors multiply κ̂
    std::optional<held> d_fitted; //!< its factors multiply the estimate, whose slope is open
    known_angles d_anchor;
    double d_fitted_at = 0; //!< direction_map::added() at the last fit
};

} // namespace gr::isac::kernel
