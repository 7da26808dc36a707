// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/receiver/tracking/delay_spectrum.h"

namespace gr::isac::kernel {

/*!
 * Removes from a block of frames the distortion that repeats with the waveform's loop.
 *
 * Whatever distorts a strong path, such as an amplifier's compression, comes again every P
 * symbols. It is spread over all ranges but only P Dopplers, where a run of M symbols lifts it
 * by M/P against the noise. The mean T of each place in the loop, less the still echoes, holds
 * it. Subtracting all of T would leave those Dopplers with no noise either, and the detector
 * would then take the noise of the others to be lower than it is. So just enough is subtracted
 * to leave T with the power that noise alone gives it.
 */
class loop_residue
{
public:
    struct frame {
        cvector* y; //!< [N·S]
        const cvector* x;
        index place; //!< in the loop
    };

    loop_residue(const parameters& params, index loop_symbols);

    //! The frames that a block should have; 1 if the loop is too long or too short to matter.
    index block() const { return d_block; }

    //! Returns the residue's power over the noise in T, if there was any.
    std::optional<double> apply(const std::vector<frame>& frames);

private:
    struct mean {
        rows y;
        cvector x;
        double frames = 0;
    };

    double average(const std::vector<frame>& frames);
    void remove_still_echoes();
    double protect_movers();
    cvector strongest_direction() const;
    void keep_excess(double noise);

    index d_channels;
    index d_subcarriers;
    index d_block = 1;
    std::vector<mean> d_means;
    reals d_sent; // Σ |x|² over the block
    delay_spectrum d_spectrum;
};

} // namespace gr::isac::kernel
