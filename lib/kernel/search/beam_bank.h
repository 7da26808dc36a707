// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/search/range_profile.h"

namespace gr::isac::kernel {

//! A point of the map, with phases referred to the middle of array and band.
struct map_point {
    double frequency = 0; //!< cycles an element
    double delay = 0;     //!< cycles a subcarrier
    cdouble value;        //!< aᴴ(θ; κ)·z(delay)

    double power() const { return std::norm(value); }
};

/*!
 * A range profile reduced to the beams that span a sector.
 *
 * The beams come from one fixed table for all angles, so a new sector builds nothing.
 */
class beam_bank
{
public:
    //! Serves spatial frequencies within ±\p widest.
    beam_bank(index elements, double widest);

    void form(const range_profile& profile, const cfloat* kappa, const interval& frequencies);

    //! A complex row of profile samples for each beam.
    const matrix& beams() const { return d_beams; }

    //! Where \p frequency lies among the beams.
    double position(double frequency) const { return frequency * d_rate - real(d_first); }

    //! The map at any point of the formed sector and the profile's window.
    map_point at(const range_profile& profile, double frequency, double delay) const;

    //! The top of the hill that \p start is on, within sector and window.
    map_point climb(const range_profile& profile, const map_point& start) const;

private:
    //! Derivatives of the value, by order in beam position and in profile position.
    using derivatives = std::array<std::array<cdouble, 3>, 3>;
    derivatives expand(const range_profile& profile, double frequency, double delay) const;

    index d_elements;
    double d_rate;
    index d_reach;
    std::vector<float> d_emphasis;
    matrix d_table;

    interval d_frequencies{};
    index d_first = 0;
    matrix d_folded;
    matrix d_beams;
};

} // namespace gr::isac::kernel
