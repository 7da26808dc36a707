// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/tuning.h>
#include <gnuradio/tags.h>

namespace gr::isac {

//! What the tags say of a frame.
struct frame_label {
    std::optional<interval> sector_deg;
    tuning tuned;
    std::uint64_t number; //!< on the κ̂ input, if there is one
    double time_s;
    pmt::pmt_t coupling; //!< the last tag's value, or null
};

//! Follows the tags of sector, time, carrier and coupling. Each holds until the next of its kind.
class frame_labeller
{
public:
    //! Takes up a \p tag on Y at this \p frame. Returns a warning for the user, or an empty string.
    std::string read(const tag_t& tag, std::uint64_t frame, const parameters& params);

    void read_coupling(const tag_t& tag);

    //! From this \p frame on. The time stays continuous, and a new sector holds until the next tag.
    void change_parameters(std::uint64_t frame, const parameters& before, const parameters& after);

    //! Of a \p frame whose tags have been read, and which has this \p number on the κ̂ input.
    frame_label label_of(std::uint64_t frame, std::uint64_t number, const parameters& params) const;

    const tuning& tuned() const { return d_tuning; }

private:
    double time_of(std::uint64_t frame, const parameters& params) const;

    std::optional<interval> d_sector;
    tuning d_tuning;
    pmt::pmt_t d_coupling;
    std::pair<std::uint64_t, double> d_origin{ 0, 0.0 }; // a frame, and its time in seconds
    bool d_stamped = false;
};

} // namespace gr::isac
