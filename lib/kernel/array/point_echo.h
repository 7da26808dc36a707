// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The search's units. Unless a name says otherwise, a delay is in cycles a subcarrier, a Doppler
// shift in cycles a frame, and a spatial frequency in cycles an element.
//
//     power     |the matched filter's output|²
//     strength  a power over the filter's noise gain; noise alone has a mean strength of N·N0
//     level     a strength over N·N0, which is an SNR

#include "kernel/dsp/maths.h"
#include <gnuradio/isac/kernel/detector.h>

namespace gr::isac::kernel {

//! What the matched filter for one Doppler shift makes of a unit echo, and of unit noise.
struct filter_gains {
    double signal = 0; //!< an amplitude: ‖x‖² over the frames, less what clutter removal takes
    double noise = 0;  //!< a variance: the same number, unless there is a taper
};

//! Where an echo comes from. line_beams uses the frequency, and steered_beams the two angles.
struct bearing {
    double frequency = 0; //!< cycles an element
    double azimuth = 0;   //!< radians
    double elevation = 0; //!< radians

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
    point_echo on_grid; //!< at a point of the user's grid; reported if refining is off
    point_echo refined; //!< at the fitted peak; this is what is subtracted
    double pfa = 1;     //!< the chance that noise alone gives such a peak in one search
    peak_verdict verdict = peak_verdict::target; //!< it is subtracted whatever this is
    double background = 0; //!< the strength of what it was compared with, if that was measured
    double residue = 0;    //!< the part of that which no subtracted echo accounts for
};

} // namespace gr::isac::kernel
