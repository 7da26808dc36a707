// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/anchor_mean.h"

#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {
namespace {

// An anchor stands out in a single frame, which takes about 10 dB. A weaker still echo is clutter
// or a sidelobe, and must not replace an anchor whose phase wanders from frame to frame.
constexpr double weakest_anchor = 10;

} // namespace

void anchor_mean::add(const echo_finder& finder, double length)
{
    const double weight = 1 / std::min(++d_frames, length);
    d_noise_in_mean = square(1 - weight) * d_noise_in_mean + square(weight);
    const auto [near, far] = finder.delays();
    double still = 0;
    d_latest_energy = 0;
    for (index i = 0; i < points; ++i) {
        finder.snapshot(near + (far - near) * real(i) / real(points - 1), d_snapshot);
        cvector& mean = d_means[i];
        mean.resize(d_snapshot.size());
        scale(mean, 1 - weight, mean);
        add_scaled(d_snapshot, weight, mean);
        const double elements = real(count(mean));
        d_latest_energy += energy(d_snapshot) - elements;
        still += energy(mean) - d_noise_in_mean * elements;
    }
    d_mean_energy += weight * (d_latest_energy - d_mean_energy);
    d_still_energy += weight * (still - d_still_energy);
}

void anchor_mean::uncover(echo& strongest) const
{
    // The mean energy is slow to rise, and the latest one dips where mover and anchor cancel.
    if (std::max(d_latest_energy, d_mean_energy) <= 2 * d_still_energy) {
        return;
    }
    // A peak at either end of the window would be the skirt of an echo outside it.
    const cvector& anchor =
        *std::max_element(d_means.begin() + 1,
                          d_means.end() - 1,
                          [](const cvector& a, const cvector& b) { return energy(a) < energy(b); });
    if (energy(anchor) - d_noise_in_mean * real(count(anchor)) > weakest_anchor) {
        strongest.snapshot = anchor;
    }
}

} // namespace gr::isac::kernel
