// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dwell/range_profile.h"

namespace gr::isac::kernel {

/*!
 * A range profile reduced to the beams that span a sector.
 *
 * The beams come from one fixed table for all angles, so a new sector builds nothing.
 */
class beam_bank
{
public:
    //! Serves spatial frequencies within ±\p widest cycles an element.
    beam_bank(index elements, double widest);

    void form(const range_profile& profile, const cfloat* kappa, const interval& frequencies);

    //! A complex row of profile samples for each beam.
    const matrix& beams() const { return d_beams; }

    //! Where \p frequency lies among the beams.
    double position(double frequency) const { return frequency * d_rate - real(d_first); }

private:
    index d_elements;
    double d_rate; //!< beams in a cycle
    index d_reach; //!< beams in the table either side of boresight
    std::vector<float> d_emphasis;
    matrix d_table;

    index d_first = 0;
    matrix d_folded;
    matrix d_beams;
};

} // namespace gr::isac::kernel
