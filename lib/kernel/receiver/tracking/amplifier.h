// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {

/*!
 * The curve of one transmitter's amplifier, learned from the static channel.
 *
 * A sample s leaves as s·(1 + Σ cₖ·(vᵏ − αₖ)), where v = (|s|² − K)/(|s|² + K) for a knee K. Since
 * v is bounded, the curve stays tame for peaks that are higher than any it was learned from. The αₖ
 * keep the mean gain at one. The terms are formed at a higher rate, or their skirts would alias.
 *
 * The cₖ are fitted by recursive least squares. A gain on each subcarrier is fitted beside them and
 * dropped, so that they owe nothing to errors of the static channel.
 */
class amplifier
{
public:
    static constexpr index terms = 5; // at 6 dB of back-off, more gain under 1 dB at this rate

    //! The symbols for a refit. The fit then adds a six-hundredth to the noise.
    static constexpr index wanted = 16;

    explicit amplifier(index subcarriers);

    //! Whether it is seen to distort. If not, apply() is needless.
    bool is_on() const { return d_on; }

    //! The distortion's power over the signal's.
    double distortion() const { return d_distortion; }

    //! Turns the subcarriers of a symbol into those that leave the amplifier, where \p used is 1.
    void apply(const cvector& used, cvector& x);

    //! Keeps a symbol that was sent as \p x. The \p residual is \p gains ⊙ what apply() misses,
    //! plus white noise. All are [S].
    void learn(const cvector& x, const cvector& residual, const cvector& gains);
    bool has_enough() const { return count(d_kept) >= wanted; }

    //! With \p again, the symbols may have been learned from before, and are no further evidence.
    void refit(bool again);

private:
    using each = std::array<cdouble, terms>;

    struct kept_symbol {
        cvector x;
        cvector residual;
        cvector gains;
    };

    const cfloat* shape(const cvector& x, const cvector& curve);
    std::vector<rows> basis();
    void set_curve(const std::vector<rows>& basis, const std::vector<kept_symbol>& symbols);

    fourier d_back;
    fourier d_forward;
    std::vector<kept_symbol> d_kept;
    double d_knee = 0;
    each d_means{}; // α
    each d_coefficients{};
    std::array<cdouble, terms * terms> d_information{};
    each d_pull{};   // of the evidence on the coefficients, while they are not used
    cvector d_curve; // of the distortion alone
    double d_distortion = 0;
    bool d_on = false;
};

} // namespace gr::isac::kernel
