// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/noise_colour.h"

#include <memory>

namespace gr::isac::kernel {

enum class echo_kind {
    frame,  //!< a range of one frame, which holds all that is there, still or not
    mover,  //!< a range and a Doppler shift other than zero, in a run of frames
    anchor, //!< the anchor's range of one frame: evidence of the slope alone
};

//! For arrays with an entry for single frames, 0, and one for movers, 1.
constexpr int kind_index(echo_kind kind) { return kind == echo_kind::mover ? 1 : 0; }

//! What the array saw in one cell: about γ·(κ ⊙ a(θ)), plus noise.
struct echo {
    cvector snapshot;                           //!< [N], scaled so that white noise has unit power
    double energy = 0;                          //!< of the whitened snapshot
    std::shared_ptr<const noise_colour> colour; //!< null for white noise of unit power
    echo_kind kind = echo_kind::frame;
    double range = 0;           //!< in resolution cells
    double doppler = 0;         //!< in resolution cells
    double sidelobe_energy = 0; //!< the most energy that the sidelobes of stronger echoes add
    bool first = false;         //!< the strongest of its frame or run
    interval sector_deg{};

    //! An energy less the noise in it, and the variance that noise gives that.
    struct excess {
        double energy, variance;
    };
    //! The part that cannot be left over from a direct path, if there is one. See leftovers.h.
    std::optional<excess> beyond_direct_path = std::nullopt;

    //! Undoes the whitening of the snapshot, if there was any, and sets its energy and colour.
    void restore_colour(const std::shared_ptr<const noise_colour>& whitened_by)
    {
        energy = kernel::energy(snapshot);
        colour = whitened_by;
        if (colour) {
            const cvector whitened = snapshot;
            colour->apply(colour->colourer, whitened.data(), 1, snapshot.data());
        }
    }
};

using echoes = std::vector<echo>;

} // namespace gr::isac::kernel
