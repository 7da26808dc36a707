// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/transmit_beams.h"

#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {

transmit_beams::transmit_beams(const parameters& receivers, index beams, index length)
    : d_params(receivers), d_array(receivers), d_beams(beams), d_length(length)
{
}

const frame* transmit_beams::form(const frame* run, index beam)
{
    if (d_beams == 1) {
        return run;
    }
    const auto size = static_cast<index>(d_params.frame_length());
    d_y.assign(d_length * size, 0);
    d_frames.assign(run, run + d_length);
    for (index i = 0; i < d_length; ++i) {
        for (index m = 0; m < d_beams; ++m) {
            const cfloat weight(phasor(real(m * beam) / real(d_beams)) / std::sqrt(real(d_beams)));
            simd::add_scaled(run[i].y + m * size, weight, size, &d_y[i * size]);
        }
        d_frames[i].y = &d_y[i * size];
        d_frames[i].shared = nullptr;
    }
    return d_frames.data();
}

bool transmit_beams::same_cell(const detection& a, const detection& b) const
{
    if (std::abs(a.range_m - b.range_m) > d_params.range_resolution_m() ||
        std::abs(wrapped(a.doppler - b.doppler)) * real(d_length) > 1) {
        return false;
    }
    const auto steering = [&](const detection& row) {
        cvector values(d_params.elements);
        const double elevation = std::isnan(row.elevation_deg) ? 0 : row.elevation_deg;
        d_array.steer(direction(row.angle_deg, elevation), values.data());
        return values;
    };
    return d_params.elements == 1 ||
           std::abs(inner(steering(a), steering(b))) > d_params.elements / 2.0;
}

void transmit_beams::merge(std::vector<detection>& rows, index first, index latest) const
{
    if (latest == first) {
        return;
    }
    const std::vector<detection> further(rows.begin() + latest, rows.end());
    rows.resize(latest);
    for (const detection& row : further) {
        const auto end = rows.begin() + latest;
        const auto twin = std::find_if(
            rows.begin() + first, end, [&](const detection& each) { return same_cell(each, row); });
        if (twin == end) {
            rows.push_back(row);
        } else if (row.snr_db > twin->snr_db) {
            *twin = row;
        }
    }
    std::stable_sort(rows.begin() + first, rows.end(), [](const detection& a, const detection& b) {
        return a.snr_db > b.snr_db;
    });
}

void transmit_beams::merge(std::optional<search_view>& view,
                           const std::optional<search_view>& other)
{
    if (!view) {
        view = other;
    } else if (other) {
        for (const auto map :
             { &search_view::range_angle, &search_view::range_doppler, &search_view::background }) {
            std::vector<float>& own = (*view).*map;
            const std::vector<float>& theirs = (*other).*map;
            for (index i = 0; i < std::min(count(own), count(theirs)); ++i) {
                own[i] = std::max(own[i], theirs[i]);
            }
        }
        view->peaks.insert(view->peaks.end(), other->peaks.begin(), other->peaks.end());
    }
}

} // namespace gr::isac::kernel
