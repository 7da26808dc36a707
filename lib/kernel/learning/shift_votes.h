// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel {

/*!
 * The likelihood of the shift between apparent and true spatial frequency.
 *
 * Each echo votes for the shifts that would put it where it is known to be: inside its
 * sector, or at the anchor. Shifts are in cycles along one axis, and wrap round at 1.
 */
class shift_votes
{
public:
    struct verdict {
        double shift;
        double deviation;
        double agreement; //!< the share of the votes that back the shift
        //! What the deviation would be if the echoes filled their sectors to the edges.
        double attainable;
    };

    explicit shift_votes(index elements);

    //! An echo that appears at \p frequency, give or take \p deviation, and lies in \p truth.
    void add(double frequency, double deviation, const interval& truth);

    //! Fades what is here to the share \p kept, and adds \p newer.
    void merge(const shift_votes& newer, double kept);
    double votes() const { return d_votes; }

    //! Needs at least one vote.
    verdict decide() const;

    //! The share of the votes that back \p shift.
    double agreement(double shift) const;

private:
    std::vector<double> d_log_likelihood;
    double d_votes = 0;
    double d_expected = 0; // the log-likelihood of the true shift, if no vote is wrong
    double d_information = 0;
    double d_widths = 0;
};

} // namespace gr::isac::kernel
