// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/parameters.h>

#include <string>
#include <vector>

namespace gr::isac::kernel {

//! An unmodulated carrier from another transmitter.
struct stray_tone {
    double level_db = 0;  //!< Over the noise of one sample, before the passband.
    double angle_deg = 0; //!< The azimuth that it comes from.
    //! From the carrier. If absent, it is 0.155 of the sample rate.
    std::optional<double> frequency_hz;
};

//! Another transmitter's packets: white noise, two symbols long, that starts at any sample.
struct stray_packets {
    double level_db = 0;  //!< Over the noise of one sample, before the passband.
    double angle_deg = 0; //!< The azimuth that they come from.
    double share = 0.01;  //!< The share of the symbols that a packet touches, 0 to 1.
};

//! How a radio falls short of the ideal one that the defaults describe. Offsets are those of the
//! transmitter from the receiver. They are positive when it is fast, and they add up.
struct ISAC_API radio_faults {
    double droop_db = 0;  //!< The passband's loss at its edges.
    double ripple_db = 0; //!< How far the passband's gain swings either way.
    double mismatch = 0;  //!< The most that a channel's droop and ripple differ, as a share.

    double crystal_ppm = 0;       //!< An offset of the carrier and the sample clock together.
    double clock_ppm = 0;         //!< An offset of the sample clock alone.
    double carrier_ppm = 0;       //!< An offset of the carrier alone.
    double carrier_offset_hz = 0; //!< A further offset of the carrier alone.
    double wander_ppm = 0;        //!< How far the crystal swings either way, as a sine.
    double wander_period_s = 5;   //!< The period of that sine.
    double linewidth_hz = 0;      //!< The linewidth of the phase noise, which all channels share.

    //! The level of the IQ image, which has a random phase in each channel.
    std::optional<double> image_dbc;
    //! The DC offset over the noise of one sample. It has a random phase in each channel.
    std::optional<double> dc_over_noise_db;

    std::vector<stray_tone> tones;      //!< Interference that is always there.
    std::vector<stray_packets> packets; //!< Interference that comes and goes.

    //! \return An ordinary SDR that listens to a separate transmitter, in a band that others use.
    static radio_faults typical();

    //! Switches off one kind of fault.
    //! \param fault "passband", "crystal", "phase-noise", "images", "dc", "tones" or "packets".
    void remove(const std::string& fault);

    //! Throws input_error, which names the value at fault, unless all values are valid.
    //! \param params The sample rate, the carrier and the field of view that the faults must suit.
    //! \return These faults.
    const radio_faults& checked(const parameters& params) const;
};

} // namespace gr::isac::kernel
