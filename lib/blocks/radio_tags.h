// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>

#include <optional>

namespace gr::isac {

//! What a radio's "rx_time", "rx_rate" and "rx_freq" tags say has happened before a sample.
class radio_tags
{
public:
    struct stamp {
        std::uint64_t sample;
        std::uint64_t seconds;
        double fraction;
    };

    struct event {
        std::optional<stamp> time;        //!< if it is the first, or does not follow from the last
        std::uint64_t lost = 0;           //!< samples
        bool went_back = false;           //!< the time did, so the radio's clock was set
        std::optional<double> carrier_hz; //!< if it is new
        bool retuned = false;             //!< from one that an earlier tag stated

        bool interrupts() const { return lost > 0 || carrier_hz.has_value(); }
    };

    explicit radio_tags(double sample_rate) : d_sample_rate(sample_rate) {}

    //! Adds to \p found what \p tag says. It is on the \p sample'th since the start of the stream.
    void read(const tag_t& tag, std::uint64_t sample, event& found);

    //! Whether \p tag is a time stamp that carries on from the earlier ones.
    bool continues(const tag_t& tag, std::uint64_t sample) const;

    //! What the "rx_time" \p tag says. It throws if that is no time.
    static stamp stamp_of(const tag_t& tag, std::uint64_t sample);

private:
    long double lost_before(const stamp& now) const;

    double d_sample_rate;
    std::optional<stamp> d_stamp;
    std::optional<double> d_carrier_hz;
};

} // namespace gr::isac
