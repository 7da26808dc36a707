// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/sufficient_statistics.h"

namespace gr::isac::kernel {

sufficient_statistics::sufficient_statistics(const manifold& array,
                                             std::optional<anchor> known,
                                             bool mapped)
    : slope(array, known, mapped)
{
}

void sufficient_statistics::add(const echoes& seen,
                                const cvector& kappa,
                                wave_fitter& fitter,
                                order_finder& orders)
{
    for (const echo& each : seen) {
        const wave fitted = fitter.fit(each, kappa);
        slope.add(each, fitted, fitter.array());
        sums.add(each, fitted, fitter.array());
        orders.add(each, fitted);
    }
}

} // namespace gr::isac::kernel
