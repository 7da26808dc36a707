// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {

/*!
 * Finds stray tones, and takes them out of each symbol.
 *
 * A tone at ν subcarriers gives bin k the Dirichlet kernel Σᵢ exp(j2π(ν − k)·i/S), times an
 * amplitude that is fitted anew for each symbol and channel. That removes its skirts, which
 * fall only as 1/(ν − k). The subcarriers that hold most of the kernel lose their echoes in the
 * fit, and are left out. Where the frequency is not quite steady, the kernel's derivative by ν
 * is fitted too.
 */
class tone_canceller
{
public:
    //! It takes so many symbols to tell a steady power from a fading one.
    static constexpr index fewest_symbols = 4;

    //! \p sent_power [S] is zero on the subcarriers that are not in use.
    explicit tone_canceller(const reals& sent_power);

    /*!
     * Finds the tones anew, or with \p keep, adds to those it has.
     *
     * \param symbols each [N, S], without leakage
     * \param resolvable the least power on a subcarrier that is more than rounding
     * \return whether it found any
     */
    bool search(std::vector<rows> symbols, double resolvable, bool keep);

    void remove_from(rows& y) const { d_basis.remove_from(y); }

    //! In cycles a sample.
    const reals& frequencies() const { return d_frequencies; }

    const basis& terms() const { return d_basis; }

    //! Sets \p values [S] to zero on the subcarriers that are to be left out.
    void clear_covered(reals& values) const;

private:
    cvector kernel(double place, index first, index length) const;
    double refine(const std::vector<rows>& symbols, index peak) const;
    bool try_tone(std::vector<rows>& symbols, index peak, const reals& powers, double floor);

    index d_subcarriers;
    std::array<index, 2> d_band; // the lowest and highest subcarrier in use
    reals d_frequencies;
    basis d_basis;
};

} // namespace gr::isac::kernel
