// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/messages.h>

namespace gr::isac {
namespace {

class status_fields
{
public:
    void add(const char* key, const pmt::pmt_t& value)
    {
        d_all = pmt::dict_add(d_all, pmt::mp(key), value);
    }
    void add(const char* key, std::uint64_t value) { add(key, pmt::from_uint64(value)); }

    void add(const char* key, const std::optional<double>& value)
    {
        if (value) {
            add(key, pmt::from_double(*value));
        }
    }

    void add(const char* key, const std::vector<double>& values)
    {
        add(key,
            values.empty() ? pmt::make_f64vector(0, 0)
                           : pmt::init_f64vector(values.size(), values));
    }

    void add(const char* key, const std::vector<int>& values)
    {
        add(key,
            values.empty() ? pmt::make_s32vector(0, 0)
                           : pmt::init_s32vector(values.size(), values));
    }

    const pmt::pmt_t& all() const { return d_all; }

private:
    pmt::pmt_t d_all = pmt::make_dict();
};

} // namespace

pmt::pmt_t to_pmt(const kernel::reception& report)
{
    status_fields status;
    status.add("state", pmt::mp(name_of(report.state)));
    if (report.no_lock) {
        status.add("no_lock", pmt::mp(*report.no_lock));
    }
    status.add("delay", report.delay);
    status.add("skews", report.skews);
    status.add("carrier_offset_hz", report.carrier_offset_hz);
    status.add("carrier_offset_ppm", report.carrier_offset_ppm);
    status.add("clock_offset_ppm", report.clock_offset_ppm);
    status.add("linewidth_hz", report.linewidth_hz);
    status.add("levels_dbfs", report.levels_dbfs);
    status.add("clipped", report.clipped);
    status.add("leakage_db", report.leakage_db);
    status.add("leakage_left_db", report.leakage_left_db);
    status.add("blind_range_m", report.blind_range_m);
    status.add("passband_db", report.passband_db);
    status.add("passband_doubt_db", report.passband_doubt_db);
    status.add("iq_images_dbc", report.iq_images_dbc);
    status.add("swapped", report.swapped);
    status.add("deaf", report.deaf);
    status.add("dead", report.dead);
    status.add("tones_hz", report.tones_hz);
    status.add("dc_spike", pmt::from_bool(report.dc_spike));
    status.add("noisy_subcarriers", pmt::from_long(report.noisy_subcarriers));
    status.add("aliased_subcarriers", pmt::from_long(report.aliased_subcarriers));
    status.add("frames", report.frames);
    status.add("frames_lost", report.frames_lost);
    status.add("frames_hit", report.frames_hit);
    status.add("frames_trimmed", report.frames_trimmed);
    status.add("frames_silent", report.frames_silent);
    status.add("frames_invalid", report.frames_invalid);
    status.add("frames_blanked", report.frames_blanked);
    status.add("transmitter_skews", report.transmitter_skews);
    status.add("distortion_dbc", report.distortion_dbc);
    status.add("jitter_deg", report.jitter_deg);
    status.add("gaps", report.gaps);
    // PMT never frees a symbol, so the findings' texts, whose figures change, are not sent.
    pmt::pmt_t topics = pmt::PMT_NIL;
    for (const auto& each : report.findings()) {
        topics = pmt::list_add(topics, pmt::mp(each.topic));
    }
    status.add("findings", pmt::is_null(topics) ? pmt::make_tuple() : pmt::to_tuple(topics));
    return status.all();
}

} // namespace gr::isac
