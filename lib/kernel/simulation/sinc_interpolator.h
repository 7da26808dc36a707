// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel::simulation {

/*!
 * A stream's value between its samples, by a sinc under a Kaiser window.
 *
 * Its error is under −80 dB up to 0.475 of the sample rate. Further out a frequency mixes with
 * its alias, by an amount that depends on the fraction, as it does between two real converters.
 */
class sinc_interpolator
{
public:
    //! The value after sample i takes the samples i − reach + 1 to i + reach.
    static constexpr index reach = 64;

    sinc_interpolator();

    //! How far after sample i the next values lie: 0 to 1.
    void set_fraction(double fraction);

    //! \p sample points at sample i.
    cfloat after(const cfloat* sample) const;

private:
    cvector d_weights;
};

} // namespace gr::isac::kernel::simulation
