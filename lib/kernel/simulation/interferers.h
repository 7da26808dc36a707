// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/simulation/sample_window.h"
#include <gnuradio/isac/kernel/radio_faults.h>

namespace gr::isac::kernel::simulation {

//! Stray tones and the packets of other transmitters, each a plane wave.
class interferers
{
public:
    interferers(const parameters& params,
                const radio_faults& faults,
                double noise_power,
                std::uint64_t seed);

    //! Adds them to a symbol's length of \p streams. Each call must go on from the last.
    void add_to(sample_window& streams, index first);

private:
    struct tone {
        cvector response; // of each channel
        double frequency; // cycles a sample
        double phase;     // cycles
    };
    struct sender {
        cvector response;
        double start_chance; // in each symbol
        index busy_until = 0;
    };

    //! Fills d_wave, unless the sender is silent throughout.
    bool draw_packets(sender& from, index first, std::uint64_t draw);

    std::uint64_t d_seed;
    std::vector<tone> d_tones;
    std::vector<sender> d_senders;
    cvector d_wave;
};

} // namespace gr::isac::kernel::simulation
