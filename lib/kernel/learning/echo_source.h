// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/learning/echo_finder.h"

namespace gr::isac::kernel {

//! The echoes of the range window and of the anchor, with the frames counted.
class echo_source
{
public:
    echo_source(const parameters& params, std::optional<anchor> known);

    //! Appends to \p found and counts in \p tally. True if the frame held an echo.
    bool take(const frame& input, const cvector& kappa, echoes& found, calibration& tally);

    void recycle(echoes& used) { d_window.recycle(used); }

private:
    echo_finder d_window;
    std::optional<echo_finder> d_anchor;
};

} // namespace gr::isac::kernel
