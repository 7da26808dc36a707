// SPDX-License-Identifier: GPL-3.0-or-later
#include "require.h"
#include <gnuradio/isac/messages.h>

namespace gr::isac {
namespace {

using kernel::detection;

struct detection_keys {
    pmt::pmt_t frame = pmt::intern("frame");
    pmt::pmt_t gamma = pmt::intern("gamma");
    std::vector<std::pair<pmt::pmt_t, double detection::*>> reals{
        { pmt::intern("velocity_mps"), &detection::velocity_mps },
        { pmt::intern("doppler"), &detection::doppler },
        { pmt::intern("pfa"), &detection::pfa },
        { pmt::intern("peak"), &detection::peak },
        { pmt::intern("snr_db"), &detection::snr_db },
        { pmt::intern("y_m"), &detection::y_m },
        { pmt::intern("x_m"), &detection::x_m },
        { pmt::intern("range_m"), &detection::range_m },
        { pmt::intern("angle_deg"), &detection::angle_deg },
    };
    // A message may lack these, as those of the first release do.
    std::vector<std::pair<pmt::pmt_t, double detection::*>> optional_reals{
        { pmt::intern("transmitter_z_m"), &detection::transmitter_z_m },
        { pmt::intern("transmitter_y_m"), &detection::transmitter_y_m },
        { pmt::intern("transmitter_x_m"), &detection::transmitter_x_m },
        { pmt::intern("path_error_m"), &detection::path_error_m },
        { pmt::intern("path_m"), &detection::path_m },
        { pmt::intern("elevation_error_deg"), &detection::elevation_error_deg },
        { pmt::intern("velocity_error_mps"), &detection::velocity_error_mps },
        { pmt::intern("range_error_m"), &detection::range_error_m },
        { pmt::intern("angle_error_deg"), &detection::angle_error_deg },
        { pmt::intern("elevation_deg"), &detection::elevation_deg },
        { pmt::intern("time_s"), &detection::time_s },
    };
};

const detection_keys& keys()
{
    static const detection_keys all;
    return all;
}

//! Unlike dict_add, this does not search the dictionary for every key.
pmt::pmt_t dictionary(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries)
{
    pmt::pmt_t message = pmt::make_dict();
    for (auto entry = std::rbegin(entries); entry != std::rend(entries); ++entry) {
        message = pmt::dcons(pmt::cons(pmt::intern(entry->first), entry->second), message);
    }
    return message;
}

pmt::pmt_t floats(const std::vector<float>& values)
{
    return values.empty() ? pmt::make_f32vector(0, 0) : pmt::init_f32vector(values.size(), values);
}

} // namespace

const pmt::pmt_t& sector_key()
{
    static const pmt::pmt_t key = pmt::intern("sector");
    return key;
}

const pmt::pmt_t& truth_key()
{
    static const pmt::pmt_t key = pmt::intern("truth");
    return key;
}

const pmt::pmt_t& coupling_key()
{
    static const pmt::pmt_t key = pmt::intern("coupling");
    return key;
}

const pmt::pmt_t& time_key()
{
    static const pmt::pmt_t key = pmt::intern("rx_time");
    return key;
}

pmt::pmt_t to_pmt(const interval& sector_deg) { return pmt::init_f64vector(2, sector_deg.data()); }

pmt::pmt_t to_pmt(const std::vector<kernel::true_target>& truth)
{
    std::vector<double> values;
    for (const auto& [range, angle, gamma, doppler] : truth) {
        values.insert(values.end(), { range, angle, gamma.real(), gamma.imag(), doppler });
    }
    return values.empty() ? pmt::make_f64vector(0, 0) : pmt::init_f64vector(values.size(), values);
}

pmt::pmt_t to_pmt(const detection& found)
{
    pmt::pmt_t message = pmt::make_dict();
    const auto add = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
        message = pmt::dcons(pmt::cons(key, value), message);
    };
    for (const auto& [key, field] : keys().optional_reals) {
        add(key, pmt::from_double(found.*field));
    }
    add(keys().gamma, pmt::from_complex(found.gamma));
    for (const auto& [key, field] : keys().reals) {
        add(key, pmt::from_double(found.*field));
    }
    add(keys().frame, pmt::from_uint64(found.frame));
    return message;
}

pmt::pmt_t to_pmt(const scan& result)
{
    const pmt::pmt_t detections = pmt::make_vector(result.detections.size(), pmt::PMT_NIL);
    for (std::size_t i = 0; i < result.detections.size(); ++i) {
        pmt::vector_set(detections, i, to_pmt(result.detections[i]));
    }
    return dictionary({ { "frame", pmt::from_uint64(result.frame) },
                        { "frames", pmt::from_long(result.frames) },
                        { "time_s", pmt::from_double(result.time_s) },
                        { "sector_deg", to_pmt(result.sector_deg) },
                        { "velocity_span_mps", pmt::from_double(result.velocity_span_mps) },
                        { "duration_s", pmt::from_double(result.duration_s) },
                        { "detections", detections } });
}

pmt::pmt_t to_pmt(const kernel::search_view& view, double time_s, const parameters& params)
{
    pmt::pmt_t message = dictionary({ { "frame", pmt::from_uint64(view.frame) },
                                      { "time_s", pmt::from_double(time_s) },
                                      { "sector_deg", to_pmt(view.sector_deg) },
                                      { "range_m", to_pmt(view.range_m) },
                                      { "angles", pmt::from_long(view.angles) },
                                      { "ranges", pmt::from_long(view.ranges) },
                                      { "dopplers", pmt::from_long(view.dopplers) },
                                      { "range_angle", floats(view.range_angle) },
                                      { "range_doppler", floats(view.range_doppler) } });
    if (const auto first = params.velocity_mps(-0.5); first && view.dopplers > 0) {
        message =
            pmt::dict_add(message, pmt::mp("velocity_mps"), to_pmt(interval{ *first, -*first }));
    }
    return message;
}

interval sector_from_pmt(const pmt::pmt_t& value)
{
    require(pmt::is_f64vector(value) && pmt::length(value) == 2,
            "a sector tag must be an f64vector of two angles in degrees");
    return { pmt::f64vector_ref(value, 0), pmt::f64vector_ref(value, 1) };
}

detection detection_from_pmt(const pmt::pmt_t& message)
{
    require(pmt::is_dict(message), "a message is not a detection: it is no dictionary");
    const auto number = [&](const pmt::pmt_t& key) {
        pmt::pmt_t value = pmt::dict_ref(message, key, pmt::PMT_NIL);
        if (!value->is_number()) {
            throw input_error("a message is not a detection: it has no " +
                              pmt::symbol_to_string(key));
        }
        return value;
    };
    detection found{};
    found.frame = pmt::to_uint64(number(keys().frame));
    for (const auto& [key, field] : keys().reals) {
        found.*field = pmt::to_double(number(key));
    }
    found.path_m = 2 * found.range_m;
    for (const auto& [key, field] : keys().optional_reals) {
        if (pmt::dict_has_key(message, key)) {
            found.*field = pmt::to_double(number(key));
        }
    }
    found.gamma = pmt::to_complex(number(keys().gamma));
    return found;
}

} // namespace gr::isac
