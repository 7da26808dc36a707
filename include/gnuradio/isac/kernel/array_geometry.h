// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

namespace gr::isac::kernel {

//! The unit vector at an azimuth from x towards y, and an elevation towards z.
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
    explicit array_geometry(const parameters& params);

    int elements() const { return static_cast<int>(d_positions.size()); }

    //! p, in wavelengths from the centre.
    const std::vector<vector3>& positions() const { return d_positions; }

    //! 1 for a line, 2 for a circle or a panel, and 3 for a solid.
    int dimensions() const { return d_dimensions; }

    //! Orthogonal unit vectors, from the one that the array extends furthest along.
    const std::array<vector3, 3>& axes() const { return d_axes; }

    //! The d, in wavelengths, if element n is at y = −n·d from the first. That is the fast case.
    std::optional<double> line_spacing() const { return d_line_spacing; }

    //! Whether a wave from (x, y, z) looks different from one from (−x, y, z).
    bool tells_front_from_back() const { return extends_along(0); }

    bool has_height() const { return extends_along(2); }

    //! Writes a[n], for n up to elements(), of the unit direction \p u.
    void steer(const vector3& u, cfloat* a) const;

private:
    bool extends_along(int axis) const;

    std::vector<vector3> d_positions;
    std::array<vector3, 3> d_axes{};
    int d_dimensions = 0;
    std::optional<double> d_line_spacing;
};

//! Returns \p coupling, or throws input_error unless it is empty or a finite [elements, elements].
ISAC_API const cvector& checked_coupling(const cvector& coupling, int elements);

} // namespace gr::isac::kernel
