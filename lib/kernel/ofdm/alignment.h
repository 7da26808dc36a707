// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/ofdm/path_finder.h"
#include "kernel/ofdm/sample_queue.h"

namespace gr::isac::kernel {

//! Where the waveform lies in each channel.
struct alignment {
    struct channel {
        double delay = 0; //!< the number of the sample at which symbol 0 starts
        bool swapped = false;
        std::optional<steady_path> path;
    };
    std::vector<channel> channels;
    std::optional<double> watched; //!< the steady path's delay from zero range, in samples
    bool direct = false;           //!< that path is leakage, to be taken out

    //! Of the steady path, over all channels.
    double power() const;

    //! Whether \p other's steady path has the same gain and phase as this one in every channel.
    bool has_same_path(const alignment& other) const;

    //! The channel whose steady path is closest to \p delay, and how much later that is.
    std::pair<index, double> nearest(double delay, index period) const;
};

//! Aligns on each channel's steady path from sample \p from on, if most have one.
std::optional<alignment>
align(path_finder& finder, const sample_queue& queue, index from, index channels, index period);

} // namespace gr::isac::kernel
