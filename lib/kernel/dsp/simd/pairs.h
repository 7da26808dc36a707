// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The loops that tell several transmitters apart, on all subcarriers at once. See pair_fit.

#include "kernel/dsp/simd/symbols.h"

namespace gr::isac::kernel::simd {

/*!
 * The matrix [G | B] with G = Σ xᴴx and B = Σ xᴴy, for M transmitters and N channels. Entry (m, j)
 * is row m·(M + N) + j, and only G's lower triangle is summed. The same matrix follows once more,
 * with each symbol weighted by its time.
 */
struct normal_equations {
    cfloat* first;
    index stride;
    index transmitters;
    index channels;
    index length;
};

//! \p y is [N, S] and \p x is [M, S], with no gaps between the rows.
void add_to_equations(const cfloat* y, const cfloat* x, float time, const normal_equations& sums);

//! Rows with the equations' stride.
struct pair_solution {
    cfloat* channels; //!< gets H = G⁻¹·B, [M·N]
    cfloat* slopes;   //!< gets the same for the timed sums, less what H explains of them
    cfloat* precisions; //!< gets 1/(G⁻¹)ₘₘ, or 0 where stream m is not told from the others, [M]
};

//! It spoils the plain sums.
void solve_equations(const normal_equations& sums, const pair_solution& out);

//! out = the root of the harmonic mean of the real \p precisions, and 0 where one of them is.
void common_amplitude(const row_set& precisions, cfloat* out);

} // namespace gr::isac::kernel::simd
