// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/learning/known_angles.h"
#include "kernel/learning/slope_evidence.h"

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
    //! Keeps the coupling of \p guess, and returns the shape that κ̂ alone has on such an array.
    shape start(const calibration& guess, const parameters& params, const manifold& array);

    //! For when the shape begins again, under another slope. A starting calibration's stays.
    void forget_fit();

    void add_anchor(const echo& seen, double angle_deg) { d_anchor.add(seen, angle_deg); }
    void forget_anchor() { d_anchor = {}; }

    //! Fits, if enough is new or \p now. Returns how many more known angles that would need.
    int update(const direction_map& seen,
               const known_angles& known,
               const shape& estimate,
               const slope_fix& fix,
               const parameters& params,
               const manifold& array,
               bool now);

    //! Rewrites what \p result says for \p estimate alone.
    void apply(const shape& estimate, calibration& result) const;

private:
    struct held {
        cvector coupling;
        cvector factors;
        double misfit_db;       //!< with the coupling
        double misfit_alone_db; //!< without it
        std::optional<double> loss = std::nullopt;
        double azimuth_deviation = 0;
    };

    std::optional<held> d_given;  //!< its factors are to κ̂
    std::optional<held> d_fitted; //!< its factors are to the shape, since it has its own slope
    known_angles d_anchor;
    double d_fitted_at = 0;
};

} // namespace gr::isac::kernel
