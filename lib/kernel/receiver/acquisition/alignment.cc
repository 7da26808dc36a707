// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/acquisition/alignment.h"

namespace gr::isac::kernel {

double within_period(double samples, const sent_samples& sent)
{
    const auto period = sent.period();
    return period ? real(*period) * wrapped(samples / real(*period)) : samples;
}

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
    constexpr double same = 0.1; // of the power: a phase error of 18°
    const auto gamma = [](const channel& each) { return each.path ? each.path->gamma : 0; };
    double difference = 0;
    for (index n = 0; n < count(channels); ++n) {
        difference += std::norm(gamma(channels[n]) - gamma(other.channels[n]));
    }
    return difference < same * power();
}

bool alignment::has_same_channels(const alignment& other) const
{
    std::optional<double> shift;
    for (index n = 0; n < count(channels); ++n) {
        const channel& before = other.channels[n];
        if (!channels[n].path) {
            continue;
        }
        const double own = channels[n].delay - before.delay;
        shift = shift.value_or(own);
        if (!before.path || channels[n].swapped != before.swapped || std::abs(own - *shift) > 0.5) {
            return false;
        }
    }
    return true;
}

index alignment::nearest(double delay) const
{
    const auto distance = [&](const channel& each) {
        return each.path ? std::abs(each.delay - delay) : std::numeric_limits<double>::max();
    };
    return std::min_element(
               channels.begin(),
               channels.end(),
               [&](const auto& a, const auto& b) { return distance(a) < distance(b); }) -
           channels.begin();
}

alignment alignment::delayed(double samples) const
{
    alignment later = *this;
    for (auto& each : later.channels) {
        each.delay += samples;
    }
    return later;
}

alignment alignment::nearest_period(double delay, const sent_samples& sent) const
{
    const double apart = this->delay() - delay;
    return delayed(within_period(apart, sent) - apart);
}

alignment alignment::only_at(double delay) const
{
    constexpr double same_path = 0.3; // samples: under a third of a range cell
    alignment kept = *this;
    for (auto& each : kept.channels) {
        each.path = std::abs(each.delay - delay) < same_path ? each.path : std::nullopt;
    }
    return kept;
}

aligner::aligner(const parameters& params, reference& sent)
    : d_sent(sent), d_channels(params.elements), d_finder(params, sent)
{
}

// The delay that this gives is counted from the start of the stretch.
alignment::channel
aligner::find(cvector stretch, const search_span& span, double offset, bool any_offset)
{
    const double power = energy(stretch);
    constexpr double widest = 1e30; // sums of more extreme energies could leave single precision
    if (!(power > 1 / widest && power < widest)) {
        return {};
    }
    suppress_tones(stretch);
    for (const auto& match : correlate(stretch, d_sent.samples(), span, offset, any_offset)) {
        cvector straight = stretch;
        if (match.swapped) {
            std::transform(straight.begin(), straight.end(), straight.begin(), swap_iq);
        }
        const double own =
            any_offset
                ? carrier_offset(straight, d_sent.samples().view(match.sent, count(straight)))
                : offset;
        if (const auto path = d_finder.find(straight, match.sent, own)) {
            return { path->delay - real(match.sent), match.swapped, path };
        }
    }
    return {};
}

std::optional<alignment> aligner::align(const sample_queue& queue,
                                        index from,
                                        index length,
                                        const search_span& span,
                                        double offset,
                                        bool any_offset)
{
    const auto stretch = [&](index n) {
        return cvector(queue.at(n, from), queue.at(n, from) + length);
    };
    // A wide search costs much, and mostly fails for all channels or none, so the two that
    // lie furthest apart lead, and the others look only near what these find.
    alignment::channel lead;
    index leader = 0;
    for (const index n : { index{ 0 }, d_channels / 2 }) {
        if (!lead.path) {
            lead = find(stretch(n), span, offset, any_offset);
            leader = n;
        }
    }
    if (!lead.path) {
        return std::nullopt;
    }
    const index centre = -floor_index(lead.delay);
    const index width =
        std::min(2 * widest_skew, d_sent.samples().period().value_or(2 * widest_skew));
    const search_span near{ centre - width / 2, centre - width / 2 + width, centre };
    alignment found{ {}, lead.path->offset, from + length / 2 };
    index heard = 0;
    for (index n = 0; n < d_channels; ++n) {
        auto& channel = found.channels.emplace_back(
            n == leader ? lead : find(stretch(n), near, found.offset, false));
        heard += channel.path ? 1 : 0;
        const double skew = channel.path ? channel.delay - lead.delay : 0;
        channel.delay = real(from) + lead.delay + within_period(skew, d_sent.samples());
    }
    return 2 * heard >= d_channels ? std::optional(found) : std::nullopt;
}

} // namespace gr::isac::kernel
