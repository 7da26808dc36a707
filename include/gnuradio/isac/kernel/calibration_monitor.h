// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/calibration.h>

#include <memory>

namespace gr::isac::kernel {

/*!
 * Judges a κ̂ that is learned elsewhere by the latest echoes, and fixes its phase slope.
 *
 * Gradient descent on the paper's losses cannot see the slope and lets it wander, so it
 * relies on this.
 */
class ISAC_API calibration_monitor
{
public:
    calibration_monitor(const parameters& params, std::optional<anchor> known);
    ~calibration_monitor();

    //! Collects the echoes of \p frames, for which \p kappa is in use.
    void observe(const std::vector<frame>& frames, const cvector& kappa);

    //! These are as in em_learner. A \p guess vouches for the slope while it fits.
    void finish();
    void reset(const std::optional<calibration>& guess);
    void configure(const parameters& params, std::optional<anchor> known, int integrate);
    void set_known_angle(std::optional<double> angle_deg);
    void set_coupling(bool learned);

    //! [echoes, elements]: conj(a(θ̂)) ⊙ z of the latest movers, each over the root of its
    //! disturbance. Empty unless they say more than the echoes of single frames.
    cvector movers(const cvector& kappa);

    /*!
     * \p kappa with its slope put right, and its quality.
     *
     * The echoes' own κ̂ takes its place where descent cannot get there: if it comes with a
     * coupling, or if the array is no uniform line and \p kappa is far off.
     */
    calibration assess(const cvector& kappa);

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::isac::kernel
