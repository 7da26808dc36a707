// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <cstdint>

namespace gr::isac::kernel {

//! Uniform gains and phases (within ±\p phase_deg), with ‖κ‖² = N. Defaults: the paper's.
ISAC_API cvector draw_kappa(int elements,
                            std::uint64_t seed,
                            double phase_deg = 90,
                            const interval& gain = { 0.95, 1.05 });

//! The array's impairments: the rows are coupled, and then each is multiplied by its κ.
class ISAC_API impairment
{
public:
    //! Each phase walks on its own by \p drift_deg a frame, r.m.s.
    impairment(const parameters& params,
               const cvector& kappa,
               double drift_deg = 0,
               std::uint64_t seed = 0);

    void set_kappa(const cvector& kappa);

    //! The C of array_geometry, [elements, elements] by rows. Empty, as at first, is none.
    void set_coupling(const cvector& coupling);

    void set_drift(double drift_deg);

    //! Adds an arbitrary phase to each element, as a retune does.
    void jump();

    //! Impairs the next frame, of N rows. \p in and \p out may be the same.
    void apply(const cfloat* in, std::ptrdiff_t row_length, cfloat* out);

    //! The κ of the last frame, with drift and jumps.
    const cvector& kappa() const { return d_in_force; }

private:
    void update();

    std::uint64_t d_seed;
    double d_drift_cycles = 0;
    std::uint64_t d_frame = 0;
    std::uint64_t d_jumps = 0;
    cvector d_given;
    std::vector<double> d_offsets;
    cvector d_in_force;
    cvector d_coupling;
    cvector d_uncoupled;
};

} // namespace gr::isac::kernel
