// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/hann_taper.h"
#include "kernel/dsp/vectors.h"
#include "kernel/reference/reference.h"

namespace gr::isac::kernel {

//! The direct path may be this much weaker than an echo; a Hann taper's sidelobes are lower still.
inline constexpr double faintest_direct = 0.01;
//! Noise reaches this many times its mean at one delay in 500 million.
inline constexpr double clear_of_noise = 20;

//! A copy of the transmitted signal that keeps its delay and its strength from symbol to symbol.
struct steady_path {
    double delay;  //!< the number of a received sample, less that of the transmitted one in it
    double offset; //!< of its carrier, in cycles a sample
    double power;  //!< |Y/x|², as a mean over the symbols
    double snr;    //!< in one symbol, under a Hann taper
    cdouble gamma; //!< its amplitude at DC in mid-stretch, which a shift in time leaves as it is
};

/*!
 * Finds the earliest strong path in a stretch of one channel, near a match that is known.
 *
 * Each symbol gives a channel estimate Y/x, and the transform of that over the subcarriers is the
 * impulse response. The earliest peak of the symbols' mean response is the candidate. It is steady
 * if that coherent mean keeps most of the power that the peak has in single symbols.
 */
class path_finder
{
public:
    path_finder(const parameters& params, reference& sent);

    /*!
     * \param first the transmitted sample at which the stretch starts, for its strongest path
     * \param offset that path's carrier offset, in cycles a sample
     * \return the path, with its delay counted from the strongest
     */
    std::optional<steady_path> find(const cvector& stretch, index first, double offset);

private:
    struct symbol {
        double time;     // of its centre, in samples from the middle of the stretch
        cvector channel; // Y/x under a taper, which sums to the amplitude at zero delay
    };

    void demodulate(const cvector& stretch, index first, double offset);
    cdouble response(const cvector& channel, double delay) const;
    double noise() const;
    double earliest_peak(double noise) const;
    double refine_peak(double delay) const;
    double rotation(double delay, double noise) const;

    reference& d_sent;
    index d_subcarriers;
    index d_prefix;
    modulator d_modulator;
    hann_taper d_taper;
    std::vector<symbol> d_symbols;
    cvector d_mean;
};

} // namespace gr::isac::kernel
