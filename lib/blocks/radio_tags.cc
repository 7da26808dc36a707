// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/radio_tags.h"

#include "require.h"

#include <algorithm>
#include <cmath>

namespace gr::isac {
namespace {

// A radio rounds the rate that it is asked for. More than this shows in the ranges.
constexpr double rate_tolerance = 1e-4;
constexpr long double most_lost = 1e18; // within 64 bits

bool is(const tag_t& tag, const char* key) { return pmt::eq(tag.key, pmt::mp(key)); }

// A SoapySDR driver that has a clock, but stamps no samples, gives (0, −1e-9) at each overflow.
bool tells_time(const tag_t& tag)
{
    if (!is(tag, "rx_time")) {
        return false;
    }
    const radio_tags::stamp stated = radio_tags::stamp_of(tag, 0);
    return stated.seconds > 0 || stated.fraction >= 0;
}

double number(const tag_t& tag)
{
    require(pmt::is_real(tag.value) || pmt::is_integer(tag.value),
            "an {} tag must be a number of hertz",
            pmt::symbol_to_string(tag.key));
    return pmt::to_double(tag.value);
}

} // namespace

radio_tags::stamp radio_tags::stamp_of(const tag_t& tag, std::uint64_t sample)
{
    require(pmt::is_tuple(tag.value) && pmt::length(tag.value) == 2,
            "an rx_time tag must be a tuple of whole and fractional seconds");
    const double fraction = pmt::to_double(pmt::tuple_ref(tag.value, 1));
    require(std::isfinite(fraction), "an rx_time tag holds NaN or Inf");
    return { sample, pmt::to_uint64(pmt::tuple_ref(tag.value, 0)), fraction };
}

// Seconds since 1970, counted in samples, take more digits than a double has.
long double radio_tags::lost_before(const stamp& now) const
{
    const stamp before = d_stamp.value_or(now);
    const auto whole =
        static_cast<long double>(static_cast<std::int64_t>(now.seconds - before.seconds));
    return std::round(whole * d_sample_rate + (now.fraction - before.fraction) * d_sample_rate -
                      static_cast<long double>(now.sample - before.sample));
}

bool radio_tags::continues(const tag_t& tag, std::uint64_t sample) const
{
    return d_stamp && tells_time(tag) && lost_before(stamp_of(tag, sample)) >= 0;
}

void radio_tags::read(const tag_t& tag, std::uint64_t sample, event& found)
{
    if (tells_time(tag)) {
        const stamp now = stamp_of(tag, sample);
        const long double lost = lost_before(now);
        if (!d_stamp || lost != 0) {
            found.time = now;
        }
        d_stamp = now;
        found.lost += static_cast<std::uint64_t>(std::clamp(lost, 0.0L, most_lost));
        found.went_back = found.went_back || lost < -1;
    } else if (is(tag, "rx_rate")) {
        const double rate = number(tag);
        require(
            std::abs(rate / d_sample_rate - 1) < rate_tolerance,
            "the radio's rx_rate tag says {:g} samples a second, but the parameters' subcarriers "
            "and spacing make {:g}",
            rate,
            d_sample_rate);
    } else if (is(tag, "rx_freq")) {
        // A source that does not know its frequency says 0.
        if (const double carrier = number(tag); carrier != 0 && carrier != d_carrier_hz) {
            found.retuned = found.retuned || d_carrier_hz.has_value();
            found.carrier_hz = d_carrier_hz = carrier;
        }
    }
}

} // namespace gr::isac
