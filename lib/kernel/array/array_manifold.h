// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/array_beams.h"
#include <gnuradio/isac/kernel/array_geometry.h>

namespace gr::isac::kernel {

//! A symmetric matrix over azimuth and elevation, in radians.
struct angle_matrix {
    double azimuth = 0;
    double elevation = 0;
    double both = 0;

    double determinant() const { return azimuth * elevation - square(both); }
};

//! The unit vector towards \p from.
vector3 direction_of(const bearing& from);

//! The covariance of an array's positions, in radians of phase: the beamwidth in every direction.
class aperture
{
public:
    aperture() = default;

    //! \p positions are in wavelengths. Elements weigh |κ|², or all the same if \p kappa is null.
    aperture(const std::vector<vector3>& positions, const cfloat* kappa);

    //! The covariance of the elements' phases for two changes of the unit direction.
    double between(const vector3& a, const vector3& b) const;

    /*!
     * The metric g of the manifold at \p from. A small move d in azimuth and elevation takes the
     * share dᵀ·g·d of a peak's power, and a resolution cell has dᵀ·g·d = π²/3.
     */
    angle_matrix metric(const bearing& from) const;

private:
    std::array<vector3, 3> d_covariance{};
};

//! The response r of any array as a function of azimuth and elevation, with its derivatives.
class array_manifold
{
public:
    //! A beam's output on one snapshot, and the first two derivatives of its power's logarithm.
    struct surface {
        cdouble value;
        double by_azimuth = 0;
        double by_elevation = 0;
        angle_matrix curvatures;
    };

    //! Unless it is \p with_elevation, derivatives by the elevation are zero.
    array_manifold(const array_geometry& array, bool with_elevation);

    //! False if \p model is the one that it has already.
    bool set_model(const array_model& model);

    bool mixes() const { return !d_mixing.empty(); }
    const aperture& extent() const { return d_aperture; }

    //! Writes a(u).
    void plane_wave(const vector3& u, cfloat* out);

    //! Writes the response to a \p wave, scaled to an energy of N. Returns what it was divided by.
    double respond(const cfloat* wave, cfloat* out) const;

    surface evaluate(const bearing& from, const cvector& snapshot);

    //! As aperture::metric(), but with the mixing.
    angle_matrix metric(const bearing& from);

private:
    void apply_model(const cfloat* wave, cfloat* out) const;
    void differentiate(const bearing& from, bool twice);

    std::vector<vector3> d_positions;
    index d_elements;
    bool d_with_elevation;
    cvector d_kappa;
    cvector d_mixing;
    cvector d_conjugate_mixing;
    aperture d_aperture;

    std::vector<float> d_cycles;
    cvector d_phasors;
    cvector d_wave;
    std::array<cvector, 6> d_terms; //!< r and its derivatives
};

} // namespace gr::isac::kernel
