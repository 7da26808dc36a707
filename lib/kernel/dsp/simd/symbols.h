// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The loops that clean a received symbol. Each does several steps in one pass.
// Real weights are given as both parts of a complex number.

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel::simd {

//! A row for each channel. Further rows that go with them have the same stride.
struct row_set {
    const cfloat* first;
    index stride;
    index count;
    index length;
};

//! out = (p·in + q·conj(in)) ⊙ mixer
void mix(const cfloat* in,
         const cfloat& p,
         const cfloat& q,
         const cfloat* mixer,
         index length,
         cfloat* out);

//! Σ weights ⊙ |values|²
float weighted_energy(const cfloat* values, const cfloat* weights, index length);

//! base ⊙ exp(−j·further·radians), for a small \p further.
struct ramp_series {
    const cfloat* base;
    const cfloat* radians; //!< real
    float further;
};

//! Writes that \p ramp, and out = x ⊙ ramp.
void delay_symbol(
    const cfloat* x, const ramp_series& series, index length, cfloat* ramp, cfloat* out);

//! With c = Σ combiners[n] ⊙ y[n]: Σ probe ⊙ conj(x) ⊙ c for a real \p probe, and Σ probed ⊙ |x|².
std::array<cfloat, 2> probe_path(const row_set& y,
                                 const row_set& combiners,
                                 const cfloat* x,
                                 const cfloat* probe,
                                 const cfloat* probed);

//! x is multiplied by \p factor, and then out[n] = y[n] + response[n] ⊙ x.
void add_response(
    const row_set& y, const row_set& response, const cfloat& factor, cfloat* x, cfloat* out);

//! A vector and its dual.
struct term {
    const cfloat* vector;
    const cfloat* dual;
};

//! Each row −= Σ vector·(dualᴴ·row), over \p count terms in turn. \p out is the first row.
void remove_terms(const term* terms, index count, const row_set& values, cfloat* out);

//! The direct path in the combined channels.
struct path_rows {
    const cfloat* x;
    const cfloat* magnitude; //!< real
    cfloat* path;            //!< gets magnitude ⊙ x
    cfloat* combined;        //!< gets Σ combiners[n] ⊙ residual[n]
    cfloat* terms;           //!< gets zeros
};

//! Returns Σ weights ⊙ |residual|², over all rows.
float combine(const row_set& residual,
              const row_set& combiners,
              const cfloat* weights,
              const path_rows& out);

struct line_weights {
    const cfloat* taper;
    const cfloat* frequency;
    const cfloat* weights;
};

//! What it takes to fit (a + b·frequency) ⊙ v to u − t.
struct line_sums {
    std::array<float, 3> moments; //!< Σ taper ⊙ |v|² ⊙ frequencyᵏ
    cfloat plain;                 //!< Σ taper ⊙ conj(v) ⊙ (u − t)
    cfloat tilted;                //!< the same, times the frequency
    float taken;                  //!< Σ weights ⊙ (|u|² − |u − t|²)
};

line_sums
fit_line(const cfloat* v, const cfloat* u, const cfloat* t, const line_weights& by, index length);

//! out += (a + b·frequency) ⊙ v
void add_line(const cfloat* v,
              const cfloat& a,
              const cfloat& b,
              const cfloat* frequency,
              index length,
              cfloat* out);

//! To estimate a real θ from u = θ ⊙ b + noise. The two rows of \p local have zeros on both sides.
struct walk_job {
    const cfloat* b;
    cfloat* u;
    cfloat* estimate;
    index length;
    std::array<cfloat*, 2> local;
};

//! Fills the first local row with Re(conj(b) ⊙ u) + j·|b|², and returns its sum.
cfloat start_walk(const walk_job& job);

//! Smooths that row under a triangle whose \p reach is a power of two, and takes θ as the ratio of
//! its parts. θ ⊙ b, less its projection onto b, then goes from u to the estimate.
void remove_walk(const walk_job& job, index reach);

//! y[n] = (residual[n] − directions[n] ⊙ terms) ⊙ conj(turn·ramp) ⊙ equalisers[n]
//!        + echoes_turn·echoes[n] ⊙ sent, and x = gain ⊙ sent.
struct frame_parts {
    row_set residual;
    const cfloat* terms; //!< or null
    const cfloat* directions;
    const cfloat* ramp;
    cfloat turn;
    const cfloat* equalisers;
    const cfloat* echoes;
    cfloat echoes_turn;
    const cfloat* sent;
    const cfloat* gain;
};

//! The rows of \p y have no gaps between them.
void write_frame(const frame_parts& parts, cfloat* y, cfloat* x);

//! sums += values. Returns Σ |values|².
float accumulate(const cfloat* values, index length, cfloat* sums);

} // namespace gr::isac::kernel::simd
