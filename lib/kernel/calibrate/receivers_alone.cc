// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/receivers_alone.h"

#include "kernel/dsp/maths.h"
#include <gnuradio/isac/kernel/array_geometry.h>
#include <gnuradio/isac/kernel/pairs.h>

#include <algorithm>
#include <utility>

namespace gr::isac::kernel {

calibration of_receivers(calibration pairs, const parameters& params, int receivers)
{
    if (receivers == params.elements) {
        return pairs;
    }
    pairs.kappa =
        ends_of(normalised_kappa(pairs.kappa, params.elements), params.transmitters).receivers;
    const cvector all = std::exchange(pairs.coupling, {});
    for (index i = 0; i < receivers && !checked_coupling(all, params.elements).empty(); ++i) {
        const auto row = all.begin() + i * params.elements;
        pairs.coupling.insert(pairs.coupling.end(), row, row + receivers);
    }
    return pairs;
}

calibration for_pairs(calibration receivers, const parameters& params)
{
    const index size = count(receivers.kappa);
    const index elements = params.elements;
    const calibration one = receivers;
    receivers.kappa.resize(elements);
    receivers.coupling.assign(one.coupling.empty() ? 0 : elements * elements, 0);
    receivers.channel_order.clear();
    for (index n = 0; n < elements; ++n) {
        const index own = n % size;
        receivers.kappa[n] = one.kappa[own];
        if (!one.coupling.empty()) {
            std::copy_n(
                &one.coupling[own * size], size, &receivers.coupling[n * elements + n - own]);
        }
        if (!one.channel_order.empty()) {
            receivers.channel_order.push_back(static_cast<int>(n - own) + one.channel_order[own]);
        }
    }
    receivers.element_positions_m.clear();
    if (!array_geometry(params).line_spacing()) {
        receivers.element_positions_m = params.element_positions_m;
    }
    return receivers;
}

} // namespace gr::isac::kernel
