// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/acquisition/signal_search.h"

namespace gr::isac::kernel {
namespace {

// A near look covers the latency of a radio's buffers, or a short drop, on either side.
constexpr index near_reach = index{ 1 } << 14U;
// A signal may have begun this many stretches before the look that finds it.
constexpr index stretches_kept = 8;

// After a near look in vain, the next is due so many stretches later.
constexpr index stretches_between_looks = 4;

index stretch_of(const parameters& params)
{
    constexpr index usual_symbols = 16; // show that a path is steady
    constexpr index fewest_symbols = 4; // for symbols so long that the next limit would leave fewer
    constexpr index longest = 16384;    // samples: a clock 20 ppm off slips a third of one in them
    constexpr index shortest = 4096;    // samples: a correlation gain of 36 dB
    const index length = params.symbol_length();
    return std::clamp(usual_symbols * length, shortest, std::max(fewest_symbols * length, longest));
}

bool is_power_of_two(index value)
{
    const auto bits = static_cast<std::uint64_t>(value);
    return bits > 0 && (bits & (bits - 1)) == 0;
}

} // namespace

bool holds_ofdm(const parameters& params, const sample_queue& queue, index from, index length)
{
    constexpr double deviations = 4.5; // noise passes this at one place in 600 million
    const index period = params.symbol_length();
    const index prefix = params.prefix_length();
    const index pairs = (length - params.subcarriers) / period * period;
    if (pairs <= 0 || prefix == 0) {
        return false;
    }
    std::vector<cdouble> folded(period);
    for (const index n : { 0, params.elements / 2 }) {
        const cfloat* samples = queue.at(n, from);
        for (index first = 0; first < pairs; first += period) {
            for (index i = 0; i < period; ++i) {
                folded[i] += cdouble(samples[first + i + params.subcarriers]) *
                             std::conj(cdouble(samples[first + i]));
            }
        }
    }
    const cdouble mean = std::accumulate(folded.begin(), folded.end(), cdouble(0)) / real(period);
    reals powers;
    cdouble window = 0;
    double highest = 0;
    for (index i = 0; i < period + prefix; ++i) {
        window += folded[i % period] - (i < prefix ? mean : folded[i - prefix]);
        highest = std::max(highest, i >= prefix ? std::norm(window) : 0);
        powers.push_back(std::norm(folded[i % period] - mean));
    }
    return std::isfinite(sum(powers)) &&
           highest > square(deviations) * real(prefix) * median(powers) / std::log(2.0);
}

signal_search::signal_search(const parameters& params, reference& sent)
    : d_params(params), d_sent(sent), d_aligner(params, sent), d_stretch(stretch_of(params))
{
}

void signal_search::restart(index from, double delay, double offset)
{
    d_from = d_at = d_near_due = d_far_in_signal_due = from;
    // A far look in a stream waits for samples to come, so the user hears of the trouble first.
    d_far_due = from + (d_sent.samples().period() ? 2 * d_stretch : timeout() + d_stretch);
    d_last_heard.reset();
    d_delay = delay;
    d_offset = offset;
    d_looks_in_signal = d_looks_since_far = 0;
    d_seen_ofdm = d_seen_samples = d_seen_invalid = false;
}

index signal_search::timeout() const
{
    constexpr double seconds = 0.25; // longer than a radio takes to start sending
    return std::max(d_stretch, floor_index(seconds * d_params.sample_rate_hz()));
}

index signal_search::earliest() const
{
    return std::max(d_from, d_at - stretches_kept * d_stretch);
}

index signal_search::earliest_sent() const { return earliest() - floor_index(d_delay) - reach; }

index signal_search::available(const sample_queue& queue, bool paused) const
{
    const index held = std::min(queue.end() - d_at, d_stretch);
    return held >= (paused ? d_params.symbol_length() : d_stretch) ? held : 0;
}

signal_search::outcome
signal_search::try_span(const sample_queue& queue, index length, index either_side)
{
    const index likeliest = d_at - floor_index(d_delay);
    search_span span{ likeliest - either_side, likeliest + either_side, likeliest };
    if (const auto period = d_sent.samples().period()) {
        const index width = either_side < reach ? std::min(2 * either_side, *period) : *period;
        span.first = likeliest - width / 2;
        span.end = span.first + width;
    } else {
        span.first = std::max(span.first, -length);
        span.end = std::max(span.end, span.first + 1);
    }
    return try_at(queue, length, span, true);
}

// Lost samples put the signal further on in what was sent, mostly by no more than a radio's buffers
// hold, and leave the carrier as it was.
signal_search::outcome signal_search::look_ahead(const sample_queue& queue, index length)
{
    const index likeliest = d_at - floor_index(d_delay);
    const index furthest = std::min(reach, d_sent.samples().period().value_or(reach));
    outcome result = outcome::not_here;
    for (index ahead = near_reach; ahead < furthest && result == outcome::not_here; ahead *= 2) {
        result =
            try_at(queue, length, { likeliest + ahead, likeliest + 2 * ahead, likeliest }, false);
    }
    return result;
}

// After a pause the signal goes on from where it was heard last, or from later if samples were
// lost.
signal_search::outcome signal_search::look_behind(const sample_queue& queue, index length)
{
    const index likeliest = d_at - floor_index(d_delay);
    outcome result = outcome::not_here;
    index first = std::max(*d_last_heard - d_stretch, likeliest - longest_pause);
    for (index width = 2 * near_reach;
         first < likeliest - near_reach && result == outcome::not_here;
         first += width, width = std::min(2 * width, reach)) {
        result = try_at(queue, length, { first, first + width, first }, false);
    }
    return result;
}

signal_search::outcome signal_search::try_at(const sample_queue& queue,
                                             index length,
                                             const search_span& span,
                                             bool any_offset)
{
    if (!d_sent.samples().reach(span.end + aligner::widest_skew + 2 * d_stretch)) {
        return outcome::needs_reference;
    }
    // The transmitter that is heard best at first leads from then on.
    std::optional<alignment> found;
    index leader = d_sent.leader();
    for (index m = 0; m < d_sent.transmitters(); ++m) {
        if (d_had_signal && m != leader) {
            continue;
        }
        d_sent.lead_with(m);
        auto own = d_aligner.align(queue, d_at, length, span, d_offset, any_offset);
        if (own && (!found || own->power() > found->power())) {
            found = std::move(own);
            leader = m;
        }
    }
    d_sent.lead_with(leader);
    if (!found) {
        return outcome::not_here;
    }
    d_found = std::move(*found);
    d_had_signal = true;
    return outcome::found;
}

signal_search::outcome signal_search::look(const sample_queue& queue, bool paused)
{
    const index length = available(queue, paused);
    if (length == 0) {
        return paused ? outcome::not_here : outcome::needs_samples;
    }
    return try_span(queue, length, near_reach);
}

// Looks are due at intervals as long as the span that they cover, which bounds their cost.
// An OFDM signal that has just begun gets some more, ever further apart.
signal_search::outcome signal_search::advance(const sample_queue& queue, bool paused)
{
    const index length = available(queue, paused);
    if (length == 0) {
        return outcome::needs_samples;
    }
    const bool ofdm = holds_ofdm(d_params, queue, d_at, length);
    const index looks = ofdm ? d_looks_in_signal + 1 : 0;
    const index whole = d_sent.samples().period().value_or(2 * reach);
    const bool just_begun = d_at - d_from < 2 * d_stretch;
    if (just_begun || d_at >= d_near_due || is_power_of_two(looks)) {
        if (const outcome near = try_span(queue, length, near_reach); near != outcome::not_here) {
            return near;
        }
        d_near_due = d_at + stretches_between_looks * d_stretch;
    }
    constexpr index first_whole_look = 3;
    if (looks == first_whole_look && d_last_heard && !d_sent.samples().period()) {
        if (const outcome behind = look_behind(queue, length); behind != outcome::not_here) {
            return behind;
        }
    }
    // The third look at a signal is the first that it is sure to fill.
    const bool for_signal = ofdm && d_looks_since_far >= 2 && d_at >= d_far_in_signal_due;
    if (whole > 2 * near_reach && (for_signal || d_at >= d_far_due)) {
        outcome far = d_had_signal ? look_ahead(queue, length) : outcome::not_here;
        far = far == outcome::not_here ? try_span(queue, length, reach) : far;
        if (far != outcome::not_here) {
            return far;
        }
        d_far_due = d_at + whole;
        d_far_in_signal_due = for_signal ? d_far_due : d_far_in_signal_due;
        d_looks_since_far = 0;
    }
    d_looks_since_far += ofdm ? 1 : 0;
    const double power = simd::energy(queue.at(0, d_at), length);
    d_seen_invalid = d_seen_invalid || !std::isfinite(power);
    d_seen_samples = d_seen_samples || power > 0;
    d_seen_ofdm = d_seen_ofdm || ofdm;
    d_looks_in_signal = looks;
    d_at += d_stretch / 2;
    return outcome::not_here;
}

std::string signal_search::likely_cause() const
{
    if (d_seen_ofdm) {
        return "the samples hold an OFDM signal, but no steady copy of the transmit waveform: "
               "check that waveform (--tx), or give the delay (--delay) if there is no direct path";
    }
    if (d_seen_invalid) {
        return "the samples hold NaN or absurd values: check their format (--datatype)";
    }
    if (!d_seen_samples && d_at > d_from) {
        return "the samples are all zero: check the radio and its connections";
    }
    return "the samples hold no steady copy of the transmit waveform, and no OFDM signal with "
           "these subcarriers and this prefix: check that the transmitter is on and tuned, the "
           "sample rate, the waveform (--tx) and the format (--datatype, --channels), or give the "
           "delay (--delay) if there is no direct path";
}

} // namespace gr::isac::kernel
