// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dwell/whitened_run.h"

#include <algorithm>

namespace gr::isac::kernel {

whitened_run::whitened_run(const parameters& params) : d_params(params), d_array(params) {}

void whitened_run::load(const noise_colour& colour,
                        const frame* frames,
                        index length,
                        const array_model& model)
{
    d_colour = &colour;
    d_kappa = colour.whitened_kappa(model.kappa);
    d_whitener = colour.whitener;
    const auto scale = static_cast<float>(std::sqrt(d_params.elements / energy(d_kappa)));
    for (cvector* values : { &d_kappa, &d_whitener }) {
        for (cfloat& value : *values) {
            value *= scale;
        }
    }
    find_mixing(model);
    const auto values = static_cast<index>(d_params.frame_length());
    d_y.resize(length * values);
    d_frames.clear();
    for (index m = 0; m < length; ++m) {
        colour.apply(d_whitener, frames[m].y, d_params.subcarriers, &d_y[m * values]);
        d_frames.push_back({ &d_y[m * values], frames[m].x, frames[m].sector_deg });
    }
}

void whitened_run::find_mixing(const array_model& model)
{
    const index elements = d_params.elements;
    const auto [kappa, mixing] = model;
    d_true_mixing.assign(elements * elements, 0);
    if (mixing != nullptr) {
        std::copy_n(mixing, d_true_mixing.size(), d_true_mixing.begin());
    }
    for (index n = 0; mixing == nullptr && n < elements; ++n) {
        d_true_mixing[n * (elements + 1)] = kappa[n];
    }
    d_mixing.resize(d_true_mixing.size());
    d_colour->apply(d_whitener, d_true_mixing.data(), elements, d_mixing.data());
}

void whitened_run::restore_peak(detection& row) const
{
    const index elements = d_params.elements;
    cvector wave(elements);
    cvector response(elements);
    d_array.steer(direction(row.angle_deg, std::isnan(row.elevation_deg) ? 0 : row.elevation_deg),
                  wave.data());
    const auto energy_through = [&](const cvector& mixing) {
        d_colour->apply(mixing, wave.data(), 1, response.data());
        return energy(response);
    };
    row.peak *= energy_through(d_true_mixing) / energy_through(d_mixing);
}

} // namespace gr::isac::kernel
