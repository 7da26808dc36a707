// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

/*!
 * \namespace gr::isac
 * \brief The blocks, and the parameters and messages that they share.
 *
 * All headers use this notation. A shape such as [N, S] is stored by rows.
 *
 * - N is the number of elements, and S the number of subcarriers.
 * - A frame is one OFDM symbol after the FFT. Y [N, S] is what was received, and x [S] what was
 *   sent. Subcarriers go from the lowest frequency to the highest, and 0 in x marks an unused one.
 * - A run is the frames that are processed coherently, and a search is one pass of the detector
 *   over a frame or a run.
 * - κ [N] is the complex gain of each channel, and κ̂ its estimate. C [N, N] is the coupling.
 * - a(θ) [N] is the steering vector at the azimuth θ, and b(τ) [S] holds the subcarriers' phases
 *   at the delay τ. An echo of amplitude γ is γ·(κ ⊙ C·a(θ))·(b(τ) ⊙ x)ᵀ, where ⊙ multiplies
 * element by element.
 *
 * Streams are of gr_complex unless a block says otherwise. An item of Y or x is one frame. A
 * block's setters may be called while it runs. Bad arguments throw input_error.
 *
 * \namespace gr::isac::kernel
 * \brief The maths behind the blocks, free of the scheduler, in the notation of gr::isac.
 *
 * A kernel has no lock, so only one thread may use it at a time.
 */

#include <gnuradio/attributes.h>

#ifdef gnuradio_isac_EXPORTS
#define ISAC_API __GR_ATTR_EXPORT
#else
#define ISAC_API __GR_ATTR_IMPORT
#endif
