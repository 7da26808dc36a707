// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/ofdm/alignment.h"

namespace gr::isac::kernel {
namespace {

double within_period(double samples, index period)
{
    return real(period) * wrapped(samples / real(period));
}

} // namespace

double alignment::power() const
{
    double total = 0;
    for (const auto& each : channels) {
        total += each.path ? each.path->power : 0;
    }
    return total;
}

bool alignment::has_same_path(const alignment& other) const
{
    const auto gamma = [](const channel& each) { return each.path ? each.path->gamma : 0; };
    double difference = 0;
    for (index n = 0; n < count(channels); ++n) {
        difference += std::norm(gamma(channels[n]) - gamma(other.channels[n]));
    }
    return difference < 0.1 * power();
}

std::pair<index, double> alignment::nearest(double delay, index period) const
{
    std::pair<index, double> best{ 0, real(period) };
    for (index n = 0; n < count(channels); ++n) {
        const double later = within_period(channels[n].delay - delay, period);
        if (channels[n].path && std::abs(later) < std::abs(best.second)) {
            best = { n, later };
        }
    }
    return best;
}

std::optional<alignment>
align(path_finder& finder, const sample_queue& queue, index from, index channels, index period)
{
    constexpr index enough_tries = 8; // a search costs much, and mostly fails for all or none
    alignment found;
    std::optional<double> first;
    index heard = 0;
    for (index n = 0; n < channels && (first || n < enough_tries); ++n) {
        auto& channel = found.channels.emplace_back();
        channel.path = finder.find(queue.at(n, from), queue.end() - from);
        if (channel.path) {
            const double delay = real(from) + channel.path->delay;
            first = first.value_or(delay);
            channel.delay = *first + within_period(delay - *first, period);
            channel.swapped = channel.path->swapped;
            ++heard;
        }
    }
    if (!first || 2 * heard < channels) {
        return std::nullopt;
    }
    for (auto& channel : found.channels) {
        channel.delay = channel.path ? channel.delay : *first;
    }
    return found;
}

} // namespace gr::isac::kernel
