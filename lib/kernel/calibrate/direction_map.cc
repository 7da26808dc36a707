// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/direction_map.h"

#include <utility>

namespace gr::isac::kernel {
namespace {

// This bounds the time of the fits. A full map doubles its cell, up to a loss of about 1 dB.
constexpr index most_arrivals = 256;
constexpr double widest_cell = 0.2;
// Noise must not make several directions of one, so an echo reaches this many deviations.
constexpr double reach = 4;
// Directions this far apart, as a loss, share a quarter of their departure.
constexpr double departure_width = 0.4;

} // namespace

double arrival::spread(const manifold& array) const
{
    double left = square_sum / echoes.weight - dot(frequency(), frequency());
    for (int axis = 0; axis < array.dimensions(); ++axis) {
        left -= array.slope_variance(variance_sum / echoes.weight, along(axis));
    }
    return std::max(0.0, left);
}

void direction_map::add(const echo& seen, const wave& fitted, const manifold& array)
{
    if (seen.kind == echo_kind::anchor || std::norm(fitted.gamma) == 0) {
        return;
    }
    source one(seen, array);
    one.add(seen, fitted, array, 0);
    const double weight = one.weight;
    join({ std::move(one),
           seen.kind,
           seen.sector_deg,
           weight * fitted.frequency,
           weight * dot(fitted.frequency, fitted.frequency),
           weight * fitted.element_variance(array) },
         array);
    make_room(array);
    d_added += 1;
    d_remembered += 1;
}

// It joins the heaviest arrival within reach. The nearest would split a cloud of noisy echoes.
void direction_map::join(const arrival& newer, const manifold& array)
{
    const spatial f = newer.frequency();
    const double by_noise = newer.variance_sum / newer.echoes.weight / real(2 * array.elements());
    const double within = d_cell + square(reach) * by_noise;
    arrival* own = nullptr;
    for (arrival& each : d_arrivals) {
        if (each.kind == newer.kind && array.loss(each.frequency() - f) < within &&
            (own == nullptr || each.echoes.weight > own->echoes.weight)) {
            own = &each;
        }
    }
    if (own != nullptr) {
        own->echoes.add(newer.echoes);
        own->sector_deg = { std::min(own->sector_deg[0], newer.sector_deg[0]),
                            std::max(own->sector_deg[1], newer.sector_deg[1]) };
        own->frequency_sum = own->frequency_sum + newer.frequency_sum;
        own->square_sum += newer.square_sum;
        own->variance_sum += newer.variance_sum;
    } else if (count(d_arrivals) < most_arrivals) {
        d_arrivals.push_back(newer);
    }
}

void direction_map::make_room(const manifold& array)
{
    if (count(d_arrivals) == most_arrivals && d_cell < widest_cell) {
        d_cell *= 2;
        for (const arrival& each : std::exchange(d_arrivals, {})) {
            join(each, array);
        }
    }
}

void direction_map::merge(const direction_map& newer, double kept, const manifold& array)
{
    for (arrival& each : d_arrivals) {
        each.echoes.fade(kept);
        each.frequency_sum = kept * each.frequency_sum;
        each.square_sum *= kept;
        each.variance_sum *= kept;
    }
    d_arrivals.erase(
        std::remove_if(d_arrivals.begin(),
                       d_arrivals.end(),
                       [](const arrival& each) { return each.echoes.presence < least_presence; }),
        d_arrivals.end());
    for (const arrival& each : newer.d_arrivals) {
        join(each, array);
        make_room(array);
    }
    d_added += newer.d_added;
    d_remembered = kept * d_remembered + newer.d_remembered;
}

std::vector<double> direction_map::cluster_sizes(const manifold& array) const
{
    std::vector<spatial> places;
    places.reserve(d_arrivals.size());
    for (const arrival& each : d_arrivals) {
        places.push_back(each.frequency());
    }
    std::vector<double> cluster_sizes(places.size(), 1);
    for (index i = 0; i < count(places); ++i) {
        for (index j = 0; j < i; ++j) {
            if (d_arrivals[i].kind == d_arrivals[j].kind) {
                const double shared =
                    1 / square(1 + array.loss(places[i] - places[j]) / departure_width);
                cluster_sizes[i] += shared;
                cluster_sizes[j] += shared;
            }
        }
    }
    return cluster_sizes;
}

} // namespace gr::isac::kernel
