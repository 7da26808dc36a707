// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The loops that clean a received symbol. Each does several steps in one pass over a channel.
// Real weights are given as both parts of a complex number.

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel::simd {

//! out = (p·in + q·conj(in)) ⊙ mixer
void mix(const cfloat* in,
         const cfloat& p,
         const cfloat& q,
         const cfloat* mixer,
         index length,
         cfloat* out);

//! Σ weights ⊙ |values|²
float weighted_energy(const cfloat* values, const cfloat* weights, index length);

struct path_fit {
    float energy; //!< Σ weights ⊙ |path|²
    cfloat inner; //!< Σ weights ⊙ conj(path) ⊙ values
};

//! path = response ⊙ x, and what it takes to fit that to \p values.
path_fit fit_path(const cfloat* response,
                  const cfloat* x,
                  const cfloat* weights,
                  const cfloat* values,
                  index length,
                  cfloat* path);

inline constexpr index most_terms = 4; // their sums take eight vector registers

//! Up to most_terms vectors and their duals.
struct terms {
    const cvector* vectors;
    const cvector* duals;
    index size;
};

//! values −= Σ vectors[j]·(duals[j]ᴴ·values)
void remove_terms(const terms& fitted, index length, cfloat* values);

//! values = p·values + q·a + b ⊙ c
void blend(const cfloat& p,
           const cfloat& q,
           const cfloat* a,
           const cfloat* b,
           const cfloat* c,
           index length,
           cfloat* values);

//! out = (values + a ⊙ b) ⊙ first ⊙ second
void restore(const cfloat* values,
             const cfloat* a,
             const cfloat* b,
             const cfloat* first,
             const cfloat* second,
             index length,
             cfloat* out);

//! sums += values. Returns Σ |values|².
float accumulate(const cfloat* values, index length, cfloat* sums);

} // namespace gr::isac::kernel::simd
