// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <cstdint>

namespace gr::isac::kernel {

/*!
 * Draws a κ with uniformly distributed gains and phases. The defaults are the paper's.
 *
 * \param elements N.
 * \param seed Chooses the draw.
 * \param phase_deg The largest phase either way, 0 to 180.
 * \param gain The lowest and the highest amplitude, before the scaling.
 * \param transmitters M. With several, each end is drawn so, and κ is their product.
 * \return κ [N], scaled to ‖κ‖² = N.
 */
ISAC_API cvector draw_kappa(int elements,
                            std::uint64_t seed,
                            double phase_deg = 90,
                            const interval& gain = { 0.95, 1.05 },
                            int transmitters = 1);

//! Turns an ideal array's Y into a real one's, diag(κ)·C·Y. The drift and the jumps are those of
//! the receivers, so the pairs of one receiver share them.
class ISAC_API impairment
{
public:
    /*!
     * \param params The array.
     * \param kappa κ [N]. It is scaled to ‖κ‖² = N.
     * \param drift_deg The r.m.s. step of each phase's random walk, in degrees a frame.
     * \param seed Chooses the drift and the jumps.
     */
    impairment(const parameters& params,
               const cvector& kappa,
               double drift_deg = 0,
               std::uint64_t seed = 0);

    //! \param kappa The new κ [N]. The drift and the jumps so far are added to it.
    void set_kappa(const cvector& kappa);

    //! \param coupling C [N, N], or empty for none, as at first.
    void set_coupling(const cvector& coupling);

    //! \param drift_deg As for the constructor.
    void set_drift(double drift_deg);

    //! Adds a random phase to each channel, as a retune does.
    void jump();

    //! Impairs the next frame.
    //! \param in [N, row_length].
    //! \param row_length S for a frame, or the symbol length for samples.
    //! \param[out] out Room for [N, row_length]. It may be \p in.
    void apply(const cfloat* in, std::ptrdiff_t row_length, cfloat* out);

    //! \return The present κ [N], with drift and jumps.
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
