// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/array_geometry.h>

#include <cstdint>

namespace gr::isac::kernel {

//! A target that is always there. If the carrier is known, its range changes as its Doppler says,
//! and when it leaves the range window it comes back in at the other end.
struct target {
    double range_m;           //!< Its range at the first frame.
    double angle_deg;         //!< Its azimuth.
    double gain_db = 0;       //!< |γ|², and so its SNR over the one that the noise is set to.
    double doppler = 0;       //!< In cycles a frame, within ±0.5; positive is approaching.
    double elevation_deg = 0; //!< Above the horizon.
};

//! How to draw targets at random, with Rayleigh amplitudes of 0 dB. The defaults are the paper's.
//! The targets are on the horizon, unless the parameters name elevations.
struct random_targets {
    int count = 1;         //!< The number of targets in a draw that has any, 0 to 256.
    double presence = 0.5; //!< The probability that a draw has targets.
    //! Whether each draw has a sector of its own, in place of the parameters'. It is 10° to 20°
    //! wide, and lies within ±70°, or anywhere if the array sees all round.
    bool random_sector = true;
    int hold = 1;           //!< The number of frames that one draw lasts.
    double max_doppler = 0; //!< The largest Doppler either way, in cycles a frame.
};

//! A target as one frame holds it.
struct true_target {
    double range_m;             //!< Its range.
    double angle_deg;           //!< Its azimuth.
    std::complex<double> gamma; //!< Its amplitude γ, with the phase at the lowest subcarrier.
    double doppler;             //!< In cycles a frame; positive is approaching.
};

//! Makes the echoes that an ideal array receives, without noise: Y = Σ γ·a(θ)·(b(τ) ⊙ x)ᵀ.
class ISAC_API scene
{
public:
    /*!
     * \param params The array, the waveform, the sector and the range window.
     * \param seed Chooses the random targets, and the phases of the others.
     * \param fixed The targets that are always there.
     * \param random How further targets are drawn. With neither kind, it is the paper's scene.
     */
    scene(const parameters& params,
          std::uint64_t seed,
          const std::vector<target>& fixed = {},
          std::optional<random_targets> random = std::nullopt);

    //! \param fixed Replaces the targets that are always there.
    void set_targets(const std::vector<target>& fixed);

    //! Moves on to the next frame. Call it before each render().
    void advance();

    //! Lets the targets move on while nothing is sent.
    //! \param frames The time, in frame intervals.
    void wait(double frames) { d_waited += frames; }

    //! Writes the echoes of the present frame.
    //! \param x What was sent, [S].
    //! \param[out] y Room for [N, S].
    void render(const cfloat* x, cfloat* y);

    //! \return The number of frames so far, with the present one.
    std::uint64_t frames() const { return d_frame; }

    //! \return The sector of the present frame.
    const interval& sector_deg() const { return d_sector; }

    //! \return The targets of the present frame.
    const std::vector<true_target>& truth() const { return d_truth; }

    //! \return The unit vector towards each of truth(), which gives its elevation too.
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
