// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/array_geometry.h>

#include <cstdint>

namespace gr::isac::kernel {

//! A target that is always there.
struct target {
    double range_m;
    double angle_deg;
    double gain_db = 0; //!< over the SNR that the noise is set to
    double doppler = 0; //!< phase advance in cycles a frame; positive is approaching
    double elevation_deg = 0;
};

//! Targets that are drawn anew, with Rayleigh amplitudes. Defaults: the paper's. They are on the
//! horizon, unless the parameters name elevations.
struct random_targets {
    int count = 1;
    double presence = 0.5; //!< the chance that a frame has them
    //! 10° to 20° wide, within ±70° or all round if the array sees that. Else the parameters'
    //! sector.
    bool random_sector = true;
    int hold = 1;           //!< frames that one draw lasts
    double max_doppler = 0; //!< cycles a frame
};

//! A target as one frame holds it.
struct true_target {
    double range_m;
    double angle_deg;
    std::complex<double> gamma;
    double doppler;
};

//! Y = Σ γ·a(θ)·(b(τ) ⊙ x)ᵀ, for an ideal array and without noise. E|γ|² = 1 at 0 dB.
class ISAC_API scene
{
public:
    //! With no \p fixed targets and no \p random ones given, it is the paper's scene.
    scene(const parameters& params,
          std::uint64_t seed,
          const std::vector<target>& fixed = {},
          std::optional<random_targets> random = std::nullopt);

    void set_targets(const std::vector<target>& fixed);

    //! Moves on to the next frame, whose sector() and truth() then stand.
    void advance();

    //! Lets targets move on for the time of so many \p frames, in which none is sent.
    void wait(double frames) { d_waited += frames; }

    //! Writes that frame's [elements, subcarriers] echoes of \p x.
    void render(const cfloat* x, cfloat* y);

    std::uint64_t frames() const { return d_frame; }
    const interval& sector_deg() const { return d_sector; }
    const std::vector<true_target>& truth() const { return d_truth; }

    //! The unit vector towards each of truth(), which has its elevation too.
    const std::vector<vector3>& directions() const { return d_directions; }

private:
    void draw(const random_targets& random);

    parameters d_params;
    array_geometry d_array;
    std::uint64_t d_seed;
    std::vector<target> d_fixed;
    std::optional<random_targets> d_random;
    std::uint64_t d_frame = 0;
    double d_waited = 0;
    interval d_sector;
    std::vector<true_target> d_truth;
    std::vector<vector3> d_directions;
    cvector d_row;
    cvector d_response;
};

} // namespace gr::isac::kernel
