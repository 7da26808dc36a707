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

    const cvector& factor() const { return d_factor; }

    bool is_on() const { return d_on; }
    void turn_on() { d_on = true; }

    struct symbol {
        double time;
        simd::row_set path;     //!< [K, S]
        const cfloat* residual; //!< [K, S]
        double gain;  //!< the real parts of what is fitted elsewhere, whose others are the radio's
        double tilt;  //!< carrier and clock
        double noise; //!< on a subcarrier
    };

    //! Follows one symbol, and adds what that changes in it to the \p terms [K, S] that are taken
    //! out.
    void update(const symbol& seen, cfloat* terms);

    void hold();

private:
    rows d_duals;
    rows d_shapes; // the gain, the tilt, and polynomials less what the fits of those take of them
    reals d_variances;                                 // of each coefficient, over the noise
    std::vector<std::array<tracking_loop, 2>> d_loops; // for the real and the imaginary part
    std::vector<cdouble> d_values;
    cvector d_factor;
    cvector d_errors;
    cvector d_change;
    bool d_on = false;
    bool d_running = false;
};

} // namespace gr::isac::kernel
