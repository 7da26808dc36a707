// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

namespace gr::isac::kernel {

//! \return The unit vector in a direction.
//! \param azimuth_deg From the x axis towards y.
//! \param elevation_deg From the horizon towards z.
ISAC_API vector3 direction(double azimuth_deg, double elevation_deg = 0);

/*!
 * Where the elements are, and so which directions the array can tell apart.
 *
 * A wave from the unit direction u gives element n the phase a[n] = exp(+j·2π·p[n]·u), with p in
 * wavelengths from the array's centre. The array's response to it is κ ⊙ (C·a). The coupling C
 * has ones on its diagonal, and is the identity unless a calibration holds one.
 */
class ISAC_API array_geometry
{
public:
    //! \param params The elements' positions or spacing, and the carrier.
    explicit array_geometry(const parameters& params);

    //! \return N.
    int elements() const { return static_cast<int>(d_positions.size()); }

    //! \return p [N], in wavelengths from the centre.
    const std::vector<vector3>& positions() const { return d_positions; }

    //! \return 1 for a line, 2 for a circle or a panel, and 3 for a solid array.
    int dimensions() const { return d_dimensions; }

    //! \return The principal axes as unit vectors, the array's longest first.
    const std::array<vector3, 3>& axes() const { return d_axes; }

    //! \return The spacing d in wavelengths, if element n is at y = −n·d from the first. Such a
    //! uniform line has the fastest search.
    std::optional<double> line_spacing() const { return d_line_spacing; }

    //! \return Whether a wave from (x, y, z) looks different from one from (−x, y, z).
    bool tells_front_from_back() const { return extends_along(0); }

    //! \return Whether the array extends along z.
    bool has_height() const { return extends_along(2); }

    //! Writes a steering vector.
    //! \param u The unit vector towards the source.
    //! \param[out] a Room for [N].
    void steer(const vector3& u, cfloat* a) const;

private:
    bool extends_along(int axis) const;

    std::vector<vector3> d_positions;
    std::array<vector3, 3> d_axes{};
    int d_dimensions = 0;
    std::optional<double> d_line_spacing;
};

//! Throws input_error unless a coupling is empty, or is finite, not all zeros and of the right
//! size. \param coupling C [N, N], or empty for none. \param elements N. \return \p coupling.
ISAC_API const cvector& checked_coupling(const cvector& coupling, int elements);

} // namespace gr::isac::kernel
