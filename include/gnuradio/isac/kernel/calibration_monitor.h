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

    //! Collects the echoes of \p frames, with the help of the present \p kappa.
    void observe(const std::vector<frame>& frames, const cvector& kappa);

    //! \p kappa with its slope put right, and its quality.
    calibration assess(const cvector& kappa);

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::isac::kernel
