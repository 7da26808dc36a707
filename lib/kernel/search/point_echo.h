// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel {

//! What the matched filter for one Doppler shift makes of a unit echo, and of unit noise.
struct filter_gains {
    double signal = 0; //!< an amplitude: ‖x‖² over the frames, less what clutter removal takes
    double noise = 0;  //!< a variance: the same number, unless there is a taper
};

//! Where an echo comes from. line_beams goes by the first, and steered_beams by the other two.
struct bearing {
    double frequency = 0; //!< cycles an element
    double azimuth = 0;   //!< radians
    double elevation = 0;

    void point_to(const bearing& other) { *this = other; }
};

/*!
 * A point target's echo. With the steering vector v, and s and m counted from the middle of band
 * and run, it is
 *
 *     Y[m, n, s] = γ·v[n]·x[m, s]·exp(j·2π·(m·doppler − s·(delay + m·walk)))
 */
struct point_echo : bearing {
    double delay = 0;   //!< cycles a subcarrier
    double doppler = 0; //!< cycles a frame
    double walk = 0;    //!< the change of delay from frame to frame
    cdouble value;      //!< the matched filter's output: γ·N·gains.signal, plus noise
    filter_gains gains;
    double array_power = 0; //!< that output's power summed over the elements, which needs no κ
    double tolerance = 0;   //!< the share of its energy that subtracting it may leave behind

    double power() const { return std::norm(value); }

    //! Its SNR, times N·N0.
    double strength() const { return power() / gains.noise; }
};

//! The mean strength of noise or clutter, and how many independent samples that rests on.
struct level_estimate {
    double strength = 0;
    double samples = 0;
};

struct target {
    point_echo on_grid;
    point_echo refined;
    double pfa = 1;
};

} // namespace gr::isac::kernel
