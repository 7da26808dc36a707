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

//! What M transmitters give along one direction across the channels: Σ gains[m] ⊙ x[m].
struct mixture {
    row_set x;
    const cfloat* gains;
};

//! With c = Σ combiners[n] ⊙ y[n], and the direct \p path v: Σ taper ⊙ conj(v) ⊙ c, and the same
//! for the c that the \p still gains make of v's x.
std::array<cfloat, 2> probe_path(const row_set& y,
                                 const cfloat* combiners,
                                 const mixture& path,
                                 const cfloat* still,
                                 const cfloat* taper);

//! \p x is multiplied by \p factor, and then out[n] = y[n] + response[n] ⊙ x. \p out may be \p y.
void add_response(
    const row_set& y, const cfloat* response, const cfloat& factor, cfloat* x, cfloat* out);

//! A vector and its dual.
struct term {
    const cfloat* vector;
    const cfloat* dual;
};

//! Each row −= Σ vector·(dualᴴ·row), over \p count terms in turn. \p out is the first row.
void remove_terms(const term* terms, index count, const row_set& values, cfloat* out);

//! The direct path along one direction across the channels.
struct path_rows {
    mixture sent;
    cfloat* path;     //!< gets that mixture
    cfloat* combined; //!< gets Σ combiners[n] ⊙ residual[n]
    cfloat* terms;    //!< gets zeros
};

//! Returns Σ weights ⊙ |residual|², over all rows.
float combine(const row_set& residual,
              const cfloat* combiners,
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

//! The sums run over all rows of \p v, and those of \p u and \p t.
line_sums fit_line(const row_set& v, const cfloat* u, const cfloat* t, const line_weights& by);

//! out += (a + b·frequency) ⊙ v
void add_line(const cfloat* v,
              const cfloat& a,
              const cfloat& b,
              const cfloat* frequency,
              index length,
              cfloat* out);

//! To estimate one real θ from all rows of u = θ ⊙ b + noise. The two rows of \p local have zeros
//! on both sides.
struct walk_job {
    row_set b;
    cfloat* u;
    cfloat* estimate;
    std::array<cfloat*, 2> local;
};

//! Fills the first local row with Re(conj(b) ⊙ u) + j·|b|², and returns its sum.
cfloat start_walk(const walk_job& job);

//! Smooths that row under a triangle whose \p reach is a power of two, and takes θ as the ratio of
//! its parts. θ ⊙ b, less its projection onto b, then goes from u to the estimate.
void remove_walk(const walk_job& job, index reach);

//! y[n] = (residual[n] − Σ directions[k, n] ⊙ terms[k]) ⊙ conj(turn·ramp) ⊙ equalisers[n]
//!        + echoes_turn·Σ echoes[m, n] ⊙ sent[m], and x[m] = gains[m] ⊙ sent[m].
struct frame_parts {
    row_set residual;
    row_set terms; //!< which may be none
    const cfloat* directions;
    const cfloat* ramp;
    cfloat turn;
    const cfloat* equalisers;
    const cfloat* echoes;
    cfloat echoes_turn;
    const cfloat* const* sent;
    row_set gains;
};

//! The rows of \p y and of \p x have no gaps between them.
void write_frame(const frame_parts& parts, cfloat* y, cfloat* x);

//! values *= Σ coefficients[k]·vᵏ over so many \p terms, with v = (|value|² − knee)/(|value|² +
//! knee).
void apply_curve(const cfloat* coefficients, index terms, float knee, index length, cfloat* values);

} // namespace gr::isac::kernel::simd
