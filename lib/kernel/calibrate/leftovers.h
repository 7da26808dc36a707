// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A receiver takes out the direct path, which may be a million times as strong as an echo, and what
// it leaves can pass for one. The errors of its loops stay in that path's own range cell. Those of
// the transmitter, such as an amplifier's, may lie at any range and Doppler shift, but they reach
// the receivers as that path does. Leakage is no plane wave, so neither tells anything of κ.

#include "kernel/calibrate/echo.h"

namespace gr::isac::kernel {

//! Sets how much of \p seen cannot be left over from the \p direct_path [N] of these transmitters.
void compare_with_direct_path(echo& seen, const cvector& direct_path, index transmitters);

} // namespace gr::isac::kernel
