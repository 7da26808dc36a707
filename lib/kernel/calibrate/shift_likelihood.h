// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel {

/*!
 * The log-likelihood of the shift between apparent and true spatial frequency, on a grid.
 *
 * An echo's true frequency is uniform over a known interval: its sector, or the anchor's one point.
 * It appears moved by the shift and by Gaussian noise, unless it is an outlier. So it adds
 *
 *     log(1 + p(frequency − shift) / (ε·max p))
 *
 * where p is the interval blurred by the noise, and ε the outliers' density relative to its peak.
 * All frequencies, shifts and deviations are in cycles along one axis, and wrap round at 1.
 */
class shift_likelihood
{
public:
    //! The mean and the standard deviation of the shift, under a flat prior.
    struct posterior {
        double shift;
        double deviation;
        double agreement; //!< about the share of the echoes that fit the shift
        //! What the deviation would be if the echoes filled their sectors to the edges.
        double attainable;
    };

    //! For an array with so many \p beamwidths in a cycle.
    explicit shift_likelihood(index beamwidths);

    //! An echo that appears at \p frequency, give or take \p deviation, and lies in \p truth.
    void add(double frequency, double deviation, const interval& truth);

    //! Fades what is here to the share \p kept, and adds \p newer.
    void merge(const shift_likelihood& newer, double kept);

    //! How many echoes count, after fading.
    double observations() const { return d_observations; }

    //! Needs at least one observation.
    posterior estimate() const;

    //! About the share of the echoes that fit \p shift.
    double agreement(double shift) const;

private:
    std::vector<double> d_log_likelihood;
    double d_observations = 0;
    double d_expected = 0;    //!< the log-likelihood of the true shift, without outliers
    double d_information = 0; //!< Fisher's, if the echoes fill their intervals
    double d_widths = 0;      //!< the sum of the intervals' widths
};

} // namespace gr::isac::kernel
