// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/modulator.h>
#include <gnuradio/isac/kernel/scene.h>
#include <gnuradio/isac/kernel/transmit_chain.h>

namespace gr::isac::kernel {

//! What a radio adds between its transmitters and its receive channels.
struct radio_path {
    double delay = 0;          //!< The delay that all channels share, in samples.
    std::vector<double> skews; //!< A further delay for each channel in samples, [N], or empty.
    //! The leakage over a 0 dB target. It lies at zero range, with a random phase in each pair.
    //! From a transmitter elsewhere, it is a plane wave.
    std::optional<double> leakage_db;
    transmit_faults transmitters = {}; //!< What happens to the samples on their way out.
};

//! A scene in the time domain: each symbol comes back with exact fractional delays. N is
//! parameters::receivers().
class ISAC_API stream_scene
{
public:
    //! \param params The array and the waveform.
    //! \param seed Chooses the phases of the leakage, and the transmitters' filters.
    //! \param targets A scene with the same parameters.
    //! \param path The radio's delays and leakage.
    stream_scene(const parameters& params, std::uint64_t seed, scene targets, radio_path path);

    //! Sends one symbol from each transmitter, and writes what is received meanwhile.
    //! \param symbols M pointers, each to [symbol length], with the cyclic prefix first.
    //! \param[out] channels N pointers, each to room for [symbol length].
    void apply(const cfloat* const* symbols, cfloat* const* channels);

    //! The same, if there is only one transmitter.
    //! \param symbol The transmitted samples, [symbol length], with the cyclic prefix first.
    //! \param[out] channels N pointers, each to room for [symbol length].
    void apply(const cfloat* symbol, cfloat* const* channels);

    //! Sends nothing, and writes the echoes that are still on their way.
    //! \param samples The length of the pause.
    //! \param[out] channels N pointers, each to room for [samples].
    void pause(std::ptrdiff_t samples, cfloat* const* channels);

    //! \return The scene, whose present frame is the last symbol that was sent.
    scene& targets() { return d_targets; }

private:
    void deliver(std::ptrdiff_t samples, cfloat* const* channels);
    void add_path(double delay, const cvector& response);

    parameters d_params;
    array_geometry d_array;
    scene d_targets;
    radio_path d_path;
    modulator d_modulator;
    transmit_chain d_chain;
    cvector d_leakage;
    cvector d_body;
    std::vector<cvector> d_x;
    cvector d_response;
    cvector d_delayed;
    std::vector<cvector> d_in_flight;
};

} // namespace gr::isac::kernel
