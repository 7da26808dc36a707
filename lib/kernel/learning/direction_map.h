// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/learning/source.h"

namespace gr::isac::kernel {

//! The echoes of one kind from one apparent direction, whatever their range.
struct arrival {
    source echoes;
    echo_kind kind;
    interval sector_deg;   //!< that holds all of theirs
    spatial frequency_sum; //!< these are weighted as the echoes' sums are
    double square_sum = 0;
    double variance_sum = 0; //!< of one echo's elements

    spatial frequency() const { return 1 / echoes.weight * frequency_sum; }

    //! The mean square distance of the echoes' true f from frequency().
    double spread(const manifold& array) const;
};

//! What the array answers from each direction. The slope of a closed array rests on it, and so
//! does the coupling.
class direction_map
{
public:
    void add(const echo& seen, const wave& fitted, const manifold& array);

    //! Fades what is here to the share \p kept, and adds \p newer.
    void merge(const direction_map& newer, double kept, const manifold& array);

    const std::vector<arrival>& arrivals() const { return d_arrivals; }

    //! How many echoes were ever added, and how many of those have not faded.
    double added() const { return d_added; }
    double remembered() const { return d_remembered; }

    //! For each arrival, how many share its departure: a real array's is smooth over direction.
    std::vector<double> crowding(const manifold& array) const;

private:
    void join(const arrival& newer, const manifold& array);
    void make_room(const manifold& array);

    std::vector<arrival> d_arrivals;
    double d_cell = 0.01; //!< the loss from one direction to another that counts as the same
    double d_added = 0;
    double d_remembered = 0;
};

} // namespace gr::isac::kernel
