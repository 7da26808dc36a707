// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/product_model.h"

#include "kernel/dsp/simd.h"
#include <gnuradio/isac/kernel/pairs.h>

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// A departure counts beyond so many deviations of its estimate. On a true product of 2 × 2, that
// lets 2 % of the error of the fourth pair back in, where no margin would let in 22 %.
constexpr double sure_deviations = 2;

} // namespace

kappa_estimate towards_product(const kappa_estimate& of_pairs, int transmitters)
{
    const index pairs = count(of_pairs.kappa);
    const double spared = real((transmitters - 1) * (pairs / transmitters - 1));
    if (spared == 0) {
        return of_pairs;
    }
    kappa_estimate result = of_pairs;
    cvector product = ends_of(of_pairs.kappa, transmitters).product();
    const cfloat scale =
        simd::inner(product.data(), of_pairs.kappa.data(), pairs) / static_cast<float>(pairs);
    double seen = 0; // in each of the spared degrees of freedom: departure and error together
    for (index n = 0; n < pairs; ++n) {
        product[n] *= scale;
        seen += std::norm(of_pairs.kappa[n] - product[n]) / spared;
    }
    const double error = of_pairs.variance + of_pairs.squared_bias;
    const double explained = error * (1 + sure_deviations / std::sqrt(spared));
    const double kept = seen > explained ? 1 - explained / seen : 0;
    for (index n = 0; n < pairs; ++n) {
        result.kappa[n] = product[n] + static_cast<float>(kept) * (of_pairs.kappa[n] - product[n]);
    }
    result.kappa = normalised_kappa(result.kappa, static_cast<int>(pairs));
    // What is left there is the error that was kept, and the departure that was dropped.
    const double departure = std::max(0.0, seen / error - 1);
    result.dof -= spared * (1 - square(kept) - square(1 - kept) * departure);
    result.transmitters = transmitters;
    return result;
}

} // namespace gr::isac::kernel
