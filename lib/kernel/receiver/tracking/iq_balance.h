// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {

/*!
 * Estimates the IQ images of the receive channels and of the transmitter.
 *
 * What is left of channel n holds βₙ·Iₙ + β·Tₙ, where Iₙ is the transform of its conjugated
 * samples, and Tₙ the direct path with the conjugate of what was sent. This solves for the
 * errors of the present βₙ and β by recursive least squares. Without a carrier offset Iₙ and Tₙ
 * are nearly the same; the βₙ then take up both, which removes the leakage's image just as well.
 */
class iq_balance
{
public:
    explicit iq_balance(index channels) : d_block(channels), d_past(channels) {}

    //! All are [S], and weighted so that the residual's noise is white.
    void learn(index channel, const cvector& residual, const cvector& own, const cvector& sent);

    //! Notes the carrier's \p phase, in cycles, in a symbol that was learned from.
    void note_carrier(double phase);

    //! Corrects \p images and the transmitter's by what was learned since the last time.
    void refit(std::vector<cdouble>& images);

    //! After a refit, so that the next rests on new symbols alone.
    void forget();

    //! The transmitter's β where it stands out from its own error, or else 0.
    cdouble transmitter() const { return d_transmitter; }

private:
    struct sums {
        double own = 0;  // ‖I‖²
        double sent = 0; // ‖T‖²
        cdouble both = 0;
        cdouble own_error = 0;
        cdouble sent_error = 0;
    };

    std::vector<sums> d_block;
    std::vector<sums> d_past;
    cdouble d_turns = 0; // Σ exp(−2j·phase), by which I turns against T
    double d_symbols = 0;
    double d_noise = 0;
    double d_values = 0;
    cdouble d_transmitter = 0;
};

//! out[k] = conj(x[−k]), with k counted from DC.
void mirror(const cvector& x, cvector& out);

} // namespace gr::isac::kernel
