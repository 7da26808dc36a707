// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/echo_source.h"

namespace gr::isac::kernel {

echo_source::echo_source(const parameters& params, std::optional<anchor> known) : d_window(params)
{
    if (known) {
        d_anchor.emplace(params, known);
    }
}

bool echo_source::take(const frame& input, const cvector& kappa, echoes& found, calibration& tally)
{
    check_sector(input.sector_deg);
    ++tally.frames;
    const index before = count(found);
    const bool slope_fixed = tally.state == "converged" &&
                             (tally.slope_source == "sectors" || tally.slope_source == "anchor");
    if (!d_window.find(input, kappa, slope_fixed, found)) {
        ++tally.frames_skipped;
        return false;
    }
    const bool held_echo = count(found) > before;
    if (held_echo && d_anchor) {
        d_anchor->find(input, kappa, false, found);
    }
    tally.frames_used += held_echo ? 1 : 0;
    return held_echo;
}

} // namespace gr::isac::kernel
