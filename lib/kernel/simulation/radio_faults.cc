// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/level_limit.h"
#include "require.h"
#include <gnuradio/isac/kernel/radio_faults.h>

#include <cmath>

namespace gr::isac::kernel {
namespace {

using simulation::widest_db;

void check_within(const char* name, double value, double min, double max, const char* unit)
{
    require(value >= min && value <= max,
            "{} must be {:g} to {:g}{}, not {:g}",
            name,
            min,
            max,
            unit,
            value);
}

void check_source(const parameters& params, double level_db, double angle_deg)
{
    const auto [left, right] = params.field_of_view_deg();
    check_within("the level of interference", level_db, -widest_db, widest_db, " dB");
    check_within("the angle of interference", angle_deg, left, right, " degrees");
}

} // namespace

radio_faults radio_faults::typical()
{
    radio_faults faults;
    faults.droop_db = 3;
    faults.ripple_db = 0.2;
    faults.mismatch = 0.03;
    faults.crystal_ppm = 2;
    faults.wander_ppm = 0.02;
    faults.linewidth_hz = 10;
    faults.image_dbc = -35;
    faults.dc_over_noise_db = 10;
    faults.tones = { { 15, 50, std::nullopt } };
    faults.packets = { { 15, -40 } };
    return faults;
}

void radio_faults::remove(const std::string& fault)
{
    if (fault == "passband") {
        droop_db = ripple_db = mismatch = 0;
    } else if (fault == "crystal") {
        crystal_ppm = clock_ppm = carrier_ppm = carrier_offset_hz = wander_ppm = 0;
    } else if (fault == "phase-noise") {
        linewidth_hz = 0;
    } else if (fault == "images") {
        image_dbc.reset();
    } else if (fault == "dc") {
        dc_over_noise_db.reset();
    } else if (fault == "tones") {
        tones.clear();
    } else if (fault == "packets") {
        packets.clear();
    } else {
        throw input_error("a radio has no fault named '" + fault +
                          "': use passband, crystal, phase-noise, images, dc, tones or packets");
    }
}

const radio_faults& radio_faults::checked(const parameters& params) const
{
    const double nyquist_hz = params.checked().sample_rate_hz() / 2;
    // Past these, the passband's taps would be too few.
    check_within("the droop", droop_db, 0, 20, " dB");
    check_within("the ripple", ripple_db, 0, 3, " dB");
    check_within("the mismatch between channels", mismatch, 0, 0.5, "");

    // Ten times the worst crystal, and little enough for the resampler's band.
    constexpr double most_ppm = 1000;
    check_within("the crystal's offset", crystal_ppm, -most_ppm, most_ppm, " ppm");
    check_within("the sample clock's offset", clock_ppm, -most_ppm, most_ppm, " ppm");
    check_within("the carrier's offset", carrier_ppm, -most_ppm, most_ppm, " ppm");
    check_within("the carrier's offset", carrier_offset_hz, -nyquist_hz, nyquist_hz, " Hz");
    check_within("the wander", wander_ppm, 0, most_ppm, " ppm");
    check_within("the wander's period", wander_period_s, 1e-6, 1e6, " s");
    require(params.carrier_hz || (crystal_ppm == 0 && carrier_ppm == 0 && wander_ppm == 0),
            "a carrier's offset in ppm needs the carrier too");
    check_within("the linewidth", linewidth_hz, 0, nyquist_hz, " Hz");

    check_within("the IQ image", image_dbc.value_or(0), -widest_db, 0, " dBc");
    check_within("the DC offset", dc_over_noise_db.value_or(0), -widest_db, widest_db, " dB");
    for (const auto& [level_db, angle_deg, frequency_hz] : tones) {
        check_source(params, level_db, angle_deg);
        check_within(
            "a tone's frequency", frequency_hz.value_or(0), -nyquist_hz, nyquist_hz, " Hz");
    }
    for (const auto& [level_db, angle_deg, share] : packets) {
        check_source(params, level_db, angle_deg);
        check_within("the share of symbols with a packet", share, 0, 1, "");
    }
    return *this;
}

} // namespace gr::isac::kernel
