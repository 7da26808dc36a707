// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel {

//! What the array saw at one range in one frame: about γ·(κ ⊙ a(θ)), plus unit noise.
struct echo {
    cvector snapshot;
    double energy = 0;
    index range_cell = 0;
    bool first = false;  //!< the strongest of its frame
    interval sector{};   //!< the frame's, in cycles an element
    bool anchor = false; //!< from the anchor's range: evidence of the slope alone
};

using echoes = std::vector<echo>;

} // namespace gr::isac::kernel
