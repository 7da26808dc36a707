// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/source.h"

namespace gr::isac::kernel {

//! The echoes of one kind from one apparent direction, whatever their range.
struct arrival {
    source echoes;
    echo_kind kind;
    interval sector_deg; //!< the span of the echoes' sectors

    // Sums over the echoes, weighted as in `echoes`.
    spatial frequency_sum;
    double square_sum = 0;   //!< of ‖f‖²
    double variance_sum = 0; //!< of wave::element_variance()

    spatial frequency() const { return 1 / echoes.weight * frequency_sum; }

    //! The mean square distance of the echoes' true f from frequency().
    double spread(const manifold& array) const;
};

//! The array's mean response from each direction. The slope of a closed array is fitted to it, and
//! so is the coupling.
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
    std::vector<double> cluster_sizes(const manifold& array) const;

private:
    void join(const arrival& newer, const manifold& array);
    //! 0.04 dB, so that joining two directions costs far less than `converged` allows.
    static constexpr double first_cell = 0.01;

    void make_room(const manifold& array);

    std::vector<arrival> d_arrivals;
    double d_cell = first_cell; //!< directions within this manifold::loss() count as one
    double d_added = 0;
    double d_remembered = 0;
};

} // namespace gr::isac::kernel
