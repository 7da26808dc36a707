// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/ofdm/pair_fit.h"

namespace gr::isac::kernel {

pair_fit::pair_fit(index transmitters, index channels, index subcarriers)
    : d_transmitters(transmitters),
      d_receivers(channels),
      d_subcarriers(subcarriers),
      d_sums(2 * transmitters * (transmitters + channels), subcarriers),
      d_channels(transmitters * channels, subcarriers),
      d_slopes(transmitters * channels, subcarriers),
      d_precisions(transmitters, subcarriers),
      d_times(transmitters)
{
}

simd::normal_equations pair_fit::equations()
{
    return { d_sums[0], d_sums[1] - d_sums[0], d_transmitters, d_receivers, d_subcarriers };
}

void pair_fit::add(const cfloat* y, const cfloat* x, double time)
{
    simd::add_to_equations(y, x, static_cast<float>(time), equations());
}

void pair_fit::solve()
{
    const index columns = d_transmitters + d_receivers;
    const index timed = d_transmitters * columns;
    for (index m = 0; m < d_transmitters; ++m) {
        const cfloat* power = d_sums[m * columns + m];
        const double whole = simd::energy(power, d_subcarriers);
        const cfloat moment = simd::inner(power, d_sums[timed + m * columns + m], d_subcarriers);
        d_times[m] = whole > 0 ? moment.real() / whole : 0;
    }
    simd::solve_equations(equations(), { d_channels[0], d_slopes[0], d_precisions[0] });
    d_sums.clear();
}

} // namespace gr::isac::kernel
