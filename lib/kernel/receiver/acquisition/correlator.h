// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/reference/sent_samples.h"

namespace gr::isac::kernel {

//! Exchanges I and Q.
inline cfloat swap_iq(cfloat value) { return { value.imag(), value.real() }; }

//! Transmitted samples at which a received stretch may start: [first, end).
struct search_span {
    index first;
    index end;
    index likeliest; //!< decides between equal matches, as repeated data give
};

//! Where the strongest copy of the transmitted signal lies in a received stretch.
struct coarse_match {
    index sent;      //!< the transmitted sample at which the stretch starts
    bool swapped;    //!< I and Q are exchanged
    double contrast; //!< the correlation's peak power over its noise floor
};

/*!
 * Finds a stretch r of one channel among the transmitted samples s, in two ways.
 *
 * Σ r·conj(s) finds a path 20 dB below the noise of a sample, but only within a fraction of a
 * cycle over the stretch of the carrier offset that is tried. The same sum over
 * r[i]·conj(r[i−1]) and s[i]·conj(s[i−1]) turns any offset into a constant phase, but squares
 * the noise, and needs a path within about 6 dB of it.
 *
 * \param offset the carrier offset to try, in cycles a sample
 * \param any_offset whether to try the second way too
 * \return the matches that stand out, best first
 */
std::vector<coarse_match> correlate(const cvector& stretch,
                                    sent_samples& sent,
                                    const search_span& span,
                                    double offset,
                                    bool any_offset);

//! The carrier offset of \p stretch against \p sent, which it matches, in cycles a sample.
double carrier_offset(const cvector& stretch, const cfloat* sent);

//! Removes the mean and limits tones to the signal's level, so that neither gives a false match.
void suppress_tones(cvector& stretch);

} // namespace gr::isac::kernel
