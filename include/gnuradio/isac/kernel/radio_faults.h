// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/parameters.h>

#include <string>
#include <vector>

namespace gr::isac::kernel {

struct stray_tone {
    double level_db = 0; //!< over the noise, before the passband
    double angle_deg = 0;
    std::optional<double> frequency_hz; //!< from the carrier; by default 0.155 of the sample rate
};

//! Packets of white noise, two symbols long, that start at any sample.
struct stray_packets {
    double level_db = 0; //!< over the noise, before the passband
    double angle_deg = 0;
    double share = 0.01; //!< of the symbols, that a packet touches
};

//! How a radio falls short. The defaults are an ideal one. Offsets are those of the transmitter
//! from the receiver, positive when it is fast, and they add up.
struct ISAC_API radio_faults {
    double droop_db = 0;  //!< the passband's loss at its edges
    double ripple_db = 0; //!< its ripple, either way
    double mismatch = 0;  //!< the most that a channel's passband differs, as a share of both

    double crystal_ppm = 0; //!< of carrier and sample clock together
    double clock_ppm = 0;
    double carrier_ppm = 0;
    double carrier_offset_hz = 0;
    double wander_ppm = 0; //!< the crystal swings by this either way, as a sine
    double wander_period_s = 5;
    double linewidth_hz = 0; //!< of the phase noise, which all channels share

    std::optional<double> image_dbc;        //!< IQ images, with a random phase in each channel
    std::optional<double> dc_over_noise_db; //!< likewise

    std::vector<stray_tone> tones;
    std::vector<stray_packets> packets;

    //! An ordinary SDR that listens to a separate transmitter, in a band that others use too.
    static radio_faults typical();

    //! Switches off "passband", "crystal", "phase-noise", "images", "dc", "tones" or "packets".
    void remove(const std::string& fault);

    //! Returns itself, or throws input_error naming the value at fault.
    const radio_faults& checked(const parameters& params) const;
};

} // namespace gr::isac::kernel
