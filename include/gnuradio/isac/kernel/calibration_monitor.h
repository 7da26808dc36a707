// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/calibration.h>

#include <memory>

namespace gr::isac::kernel {

/*!
 * Judges a κ̂ that is learned elsewhere by the latest echoes, and fixes its phase slope.
 *
 * The gradient learner relies on this, since the paper's losses do not depend on the slope and so
 * let it wander. The monitor runs an EM learner of its own to compare with.
 */
class ISAC_API calibration_monitor
{
public:
    //! \param params The array, the waveform, the sector and the range window.
    //! \param known The anchor, if there is one.
    calibration_monitor(const parameters& params, std::optional<anchor> known);
    ~calibration_monitor();

    //! Collects echoes.
    //! \param frames The next frames, in order.
    //! \param kappa The κ̂ [N] in use, which is only checked for being valid.
    void observe(const std::vector<frame>& frames, const cvector& kappa);

    //! As em_learner::finish().
    void finish();

    //! Forgets everything.
    //! \param guess An earlier calibration, whose phase slope is kept while it fits the echoes.
    void reset(const std::optional<calibration>& guess);

    //! Changes the settings.
    //! \param params, known As for the constructor, with the same N and S.
    //! \param integrate As for em_learner::set_integrate().
    void configure(const parameters& params, std::optional<anchor> known, int integrate);

    //! \param angle_deg As for em_learner::set_known_angle().
    void set_known_angle(std::optional<double> angle_deg);

    //! \param response As for em_learner::set_direct_path().
    void set_direct_path(const cvector& response);

    //! \param learned As for em_learner::set_coupling().
    void set_coupling(bool learned);

    /*!
     * \return conj(a(θ̂)) ⊙ z for the snapshot z of each of the latest movers, as [echoes, N]. Each
     *         row is divided by the r.m.s. of its noise and misfit. The result is empty unless the
     *         movers tell more about κ than the echoes of single frames do.
     * \param kappa The κ̂ [N] with which the directions θ̂ are estimated.
     */
    cvector movers(const cvector& kappa);

    /*!
     * Puts the phase slope of a κ̂ right, and says how good it is.
     *
     * The monitor's own κ̂ takes its place where gradient descent cannot get there: if there is
     * coupling, or if the array is no uniform line and \p kappa is far off.
     *
     * \param kappa κ̂ [N].
     * \return The calibration to use.
     */
    calibration assess(const cvector& kappa);

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::isac::kernel
