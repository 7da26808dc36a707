// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/vectors.h"
#include "kernel/receiver/tracking/tracking_loop.h"

namespace gr::isac::kernel {

/*!
 * How the passband that all channels share changes while the sample clocks slip.
 *
 * Where the filters let an alias through, as a short resampler does, the response near the
 * band's edges depends on the sampling phase. The change is followed as a factor 1 + Σ cⱼ·pⱼ(f)
 * of polynomials. Their loops would also follow a part of any strong mover, so they stay off
 * until too many subcarriers are unsteady to leave them out.
 */
class passband_drift
{
public:
    explicit passband_drift(index subcarriers) : d_factor(subcarriers, 1) {}

    /*!
     * Starts from a factor of one.
     *
     * \param power [S]: the direct path's, in the combined channels
     * \param taper [S]: the weights under which gain and tilt are fitted elsewhere
     */
    void restart(const reals& power, const reals& taper);

    //! The real tilt that the last update() took up.
    double tilt_taken() const { return d_tilt_taken; }

    const cvector& factor() const { return d_factor; }
    bool is_on() const { return d_on; }
    void turn_on() { d_on = true; }

    /*!
     * Follows one symbol.
     *
     * \param product [S]: conj(path) ⊙ residual
     * \param tilt the real tilt of the path's gain, which is fitted elsewhere
     * \param noise on a subcarrier
     * \return [S]: the share of the path that is to be taken out
     */
    const cvector& update(double time, const cvector& product, double tilt, double noise);

private:
    rows d_duals;
    rows d_shapes; // less what the fits of gain and tilt take of them; degree 1 is that tilt
    std::vector<tracking_loop<cdouble>> d_loops;
    std::vector<cdouble> d_values;
    cvector d_factor;
    cvector d_change;
    cvector d_excess;
    bool d_on = false;
    bool d_running = false;
    double d_tilt_taken = 0;
};

} // namespace gr::isac::kernel
