// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/modulator.h>
#include <gnuradio/isac/kernel/scene.h>

namespace gr::isac::kernel {

//! What a radio adds between its transmitter and its receive channels.
struct radio_path {
    double delay = 0;                 //!< samples, common to all channels
    std::vector<double> skews;        //!< further samples for each channel, or none
    std::optional<double> leakage_db; //!< a direct path at zero range, over a 0 dB target
};

//! A scene in the time domain: each symbol comes back with exact fractional delays.
class ISAC_API stream_scene
{
public:
    stream_scene(const parameters& params, std::uint64_t seed, scene targets, radio_path path);

    //! Takes one transmitted symbol, and writes as many samples to each of the channels.
    void apply(const cfloat* symbol, cfloat* const* channels);

    //! Sends nothing for so many samples, and writes the echoes that are still on their way.
    void pause(std::ptrdiff_t samples, cfloat* const* channels);

    scene& targets() { return d_targets; }

private:
    void deliver(std::ptrdiff_t samples, cfloat* const* channels);
    void add_path(double delay, const cvector& response);

    parameters d_params;
    array_geometry d_array;
    scene d_targets;
    radio_path d_path;
    modulator d_modulator;
    cvector d_leakage;
    cvector d_x;
    cvector d_response;
    cvector d_delayed;
    std::vector<cvector> d_in_flight;
};

} // namespace gr::isac::kernel
