// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/sphere_points.h"

#include "kernel/calibrate/consensus.h"
#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {
namespace {

// A false alarm has less energy than this, over the noise, and is no direction.
constexpr double least_energy = 25;
// Noise throws up to this share of the weak echoes far from their direction. Echoes with more than
// clear_energy each are never thrown so far.
constexpr double outlier_share = 0.05;
constexpr double clear_energy = 100;

//! The numbers of the arrivals that noise cannot have made.
std::vector<index> sure_arrivals(const direction_map& seen)
{
    const auto echoes_in = [](const arrival& each) {
        return each.variance_sum / (each.echoes.weight * each.echoes.noise());
    };
    std::array<double, 2> most{};
    for (const arrival& each : seen.arrivals()) {
        double& of_kind = most[kind_index(each.kind)];
        of_kind = std::max(of_kind, echoes_in(each));
    }
    std::vector<index> sure;
    for (index i = 0; i < count(seen.arrivals()); ++i) {
        const arrival& each = seen.arrivals()[i];
        const double energy = real(count(each.echoes.sums)) / each.echoes.noise();
        const bool outliers = energy < clear_energy * echoes_in(each) &&
                              echoes_in(each) < outlier_share * most[kind_index(each.kind)];
        if (energy > least_energy && !outliers) {
            sure.push_back(i);
        }
    }
    return sure;
}

// The E-step weighs elements by their gains, which suits noise. Coupling is as strong on each, and
// its errors cancel round a regular array only if all count alike. This is what that adds to f.
spatial equal_weight_correction(const arrival& each, const cvector& kappa, const manifold& array)
{
    constexpr float weak_gain = 0.5; // a power below which an element counts less
    const cvector mean = each.echoes.mean();
    std::vector<double> weights;
    weights.reserve(kappa.size());
    spatial middle;
    double total = 0;
    for (index n = 0; n < count(kappa); ++n) {
        total += weights.emplace_back(std::min(1.0F, std::norm(kappa[n]) / weak_gain));
        middle = middle + weights[n] * array.offsets()[n];
    }
    constexpr double tiny = 1e-6; // keeps a dead channel from dividing by zero
    std::array<spatial, 3> moments{ tiny * along(0), tiny * along(1), tiny * along(2) };
    spatial products;
    for (index n = 0; n < count(kappa); ++n) {
        const spatial q = array.offsets()[n] - 1 / total * middle;
        const double phase = (mean[n] * std::conj(kappa[n])).imag() / (std::norm(kappa[n]) + tiny);
        products = products + weights[n] * phase * q;
        for (int i = 0; i < array.dimensions(); ++i) {
            moments[i] = moments[i] + weights[n] * q[i] * q;
        }
    }
    return -1 / (2 * pi) * solved(moments, products, array.dimensions());
}

} // namespace

std::vector<sphere_point>
sphere_points(const direction_map& seen, const kappa_estimate& estimate, const manifold& array)
{
    std::vector<sphere_point> points;
    const std::vector<double> cluster_sizes = seen.cluster_sizes(array);
    const double least = departure_for(estimate.misfit, array.elements(), array.dof());
    std::array<std::vector<double>, 2> departures;
    for (const index i : sure_arrivals(seen)) {
        const arrival& each = seen.arrivals()[i];
        const double share = std::clamp(each.echoes.misfit.mean(), 0.0, most_misfit_share);
        const spatial f =
            each.frequency() + least / (least + each.echoes.noise()) *
                                   equal_weight_correction(each, estimate.kappa, array);
        const sphere_point& added =
            points.emplace_back(sphere_point{ 1 / array.scale(0) * f,
                                              each.spread(array) / (2 * square(array.scale(0))),
                                              each.echoes.noise(),
                                              departure_for(share, array.elements(), array.dof()),
                                              cluster_sizes[i],
                                              kind_index(each.kind),
                                              each.sector_deg });
        departures[added.kind].push_back(added.departure);
    }
    const std::array typical{ median(departures[0]), median(departures[1]) };
    for (sphere_point& each : points) {
        each.departure = std::max({ each.departure, typical[each.kind], least });
        // Scatterers that share a range bend its direction more than their misfit shows.
        each.departure *=
            each.kind == kind_index(estimate.kind) ? 1 : 1 + each.departure / rival_departure;
    }
    return points;
}

} // namespace gr::isac::kernel
