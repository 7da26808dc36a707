// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/search/standard_errors.h"

#include "kernel/search/peak_top.h"

namespace gr::isac::kernel {
namespace {

//! The variance of the positions of \p weights.
template <typename Weights>
double spread_of(const Weights& weights)
{
    double sum = 0;
    double first = 0;
    double second = 0;
    for (index i = 0; i < count(weights); ++i) {
        sum += weights[i];
        first += weights[i] * real(i);
        second += weights[i] * square(real(i));
    }
    return second / sum - square(first / sum);
}

} // namespace

echo_errors standard_errors(const point_echo& echo, const residual& rest, double misfit)
{
    const run_weights& weights = rest.weights();
    const bool tapered = weights.tapered();
    const double noise = rest.noise() / echo.strength();
    // The misfit is spread over the beams that the echo leaves free.
    const double in_one_beam = misfit / real(rest.elements() - 1);
    return { noise + in_one_beam,
             peak_error(noise,
                        weights.bandwidth(),
                        tapered ? spread_of(weights.spectrum()) : weights.bandwidth()),
             peak_error(noise,
                        weights.duration(),
                        tapered ? spread_of(weights.frame_gains()) : weights.duration()) };
}

} // namespace gr::isac::kernel
