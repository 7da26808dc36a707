// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/frame_labels.h"

#include "blocks/radio_tags.h"
#include "require.h"
#include <gnuradio/isac/messages.h>

namespace gr::isac {

std::string frame_labeller::read(const tag_t& tag, std::uint64_t frame, const parameters& params)
{
    if (tag.key == sector_key()) {
        d_sector = sector_from_pmt(tag.value);
    } else if (tag.key == time_key()) {
        const auto stamp = radio_tags::stamp_of(tag, 0);
        d_origin = { frame, static_cast<double>(stamp.seconds) + stamp.fraction };
        d_stamped = true;
    } else if (tag.key == carrier_key()) {
        return d_tuning.follow(tag.value, frame, params).warning;
    }
    return {};
}

void frame_labeller::read_coupling(const tag_t& tag)
{
    require(pmt::is_c32vector(tag.value),
            "a coupling tag must be a c32vector of the matrix by rows");
    d_coupling = tag.value;
}

void frame_labeller::change_parameters(std::uint64_t frame,
                                       const parameters& before,
                                       const parameters& after)
{
    if (before.frame_interval_s && after.frame_interval_s != before.frame_interval_s) {
        d_origin = { frame, time_of(frame, before) };
    }
    if (after.sector_deg != before.sector_deg) {
        d_sector.reset();
    }
}

frame_label
frame_labeller::label_of(std::uint64_t frame, std::uint64_t number, const parameters& params) const
{
    return { d_sector, d_tuning, number, time_of(frame, params), d_coupling };
}

double frame_labeller::time_of(std::uint64_t frame, const parameters& params) const
{
    const auto [since, time_s] = d_origin;
    if (frame == since && (d_stamped || params.frame_interval_s)) {
        return time_s;
    }
    return time_s +
           static_cast<double>(frame - since) * params.frame_interval_s.value_or(kernel::unknown);
}

} // namespace gr::isac
