// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {

/*!
 * Estimates the IQ images of the receive channels and of the transmitters.
 *
 * What is left of channel n holds βₙ·Iₙ + Σ βₘ·Tₘₙ, where Iₙ is the transform of its conjugated
 * samples, and Tₘₙ the static channel with the conjugate of what transmitter m sent. This solves
 * for the errors of the present βₙ and βₘ by recursive least squares. With one transmitter and no
 * carrier offset, I and T are nearly the same; the βₙ then take up both, which removes the
 * leakage's image just as well.
 */
class iq_balance
{
public:
    iq_balance(index channels, index transmitters);

    //! All rows are [S], and weighted so that the residual's noise is white.
    void learn(index channel, const cvector& residual, const cvector& own, const rows& sent);

    //! Notes the carrier's \p phase, in cycles, in a symbol that was learned from.
    void note_carrier(double phase);

    //! Corrects \p images and the transmitters' by what was learned since the last time.
    void refit(std::vector<cdouble>& images);

    //! So that the next refit rests on new symbols alone.
    void forget();

    //! Each transmitter's β where it stands out from its own error, or else 0.
    const std::vector<cdouble>& transmitters() const { return d_transmitters; }

private:
    struct per_transmitter {
        double own = 0;    // ‖T‖²
        cdouble both = 0;  // Iᴴ·T
        cdouble error = 0; // Tᴴ·residual
    };

    struct sums {
        double own = 0;    // ‖I‖²
        cdouble error = 0; // Iᴴ·residual
        std::vector<per_transmitter> sent;
    };

    std::vector<cdouble> transmitter_changes() const;

    sums d_none;
    std::vector<sums> d_block;
    std::vector<sums> d_past;
    cdouble d_turns = 0; // Σ exp(−2j·phase), by which I turns against T
    double d_symbols = 0;
    double d_noise = 0;
    double d_values = 0;
    std::vector<cdouble> d_transmitters;
};

//! out[k] = conj(x[−k]), with k counted from DC.
void mirror(const cvector& x, cvector& out);

} // namespace gr::isac::kernel
