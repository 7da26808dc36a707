// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"
#include <gnuradio/isac/kernel/array_geometry.h>

#include <array>

namespace gr::isac::kernel {

//! A spatial frequency or a phase slope, with a part for each axis that the array extends along.
struct spatial {
    std::array<double, 3> parts{};

    double& operator[](index axis) { return parts[axis]; }
    double operator[](index axis) const { return parts[axis]; }

    friend spatial operator*(double factor, const spatial& a)
    {
        return { { factor * a[0], factor * a[1], factor * a[2] } };
    }
    friend spatial operator+(const spatial& a, const spatial& b)
    {
        return { { a[0] + b[0], a[1] + b[1], a[2] + b[2] } };
    }
    friend spatial operator-(const spatial& a) { return -1 * a; }
    friend spatial operator-(const spatial& a, const spatial& b) { return a + -b; }
    friend double dot(const spatial& a, const spatial& b)
    {
        return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    }
    double length() const { return std::sqrt(dot(*this, *this)); }
};

inline spatial along(index axis)
{
    spatial unit;
    unit[axis] = 1;
    return unit;
}

//! Solves a·x = b in the first \p size parts, for a positive definite \p a.
spatial solved(std::array<spatial, 3> a, spatial b, int size);

/*!
 * The array as the learner sees it: a[n] = exp(−j·2π·q[n]·f).
 *
 * The spatial frequency f has a part for each axis of the array. Axis 0 is level, and a vertical
 * one comes last. Each part is the direction's cosine along its axis, scaled so that one cycle
 * holds all that can be told apart: the period of a lattice, or else four, which has room for
 * any direction under any slope. On the uniform line, f is in cycles an element.
 */
class manifold
{
public:
    explicit manifold(const parameters& params);

    index elements() const { return count(d_offsets); }
    int dimensions() const { return d_dimensions; }
    const std::vector<spatial>& offsets() const { return d_offsets; } //!< q

    //! Whether it is the uniform line, which is the fast case.
    bool is_line() const { return d_line; }

    //! Whether it is a level or a solid array. Its real directions then lie on a circle or a sphere
    //! of f, so that a slope shows.
    bool closed() const { return d_closed; }

    bool is_vertical(int axis) const { return d_height && axis > 0 && axis + 1 == d_dimensions; }

    //! The cycles of f in a direction cosine of one.
    double scale(int axis) const { return d_scales[axis]; }

    //! K: the complex degrees of freedom that a wave's amplitude and f leave in a snapshot.
    double dof() const { return real(elements()) - 1 - d_dimensions / 2.0; }

    //! The beamwidths in a cycle, which is N on the line.
    double length(int axis) const;

    spatial frequency(double azimuth_deg, double elevation_deg) const;

    //! For an anchor or a known angle: on the horizon, or as near to it as is searched.
    spatial frequency(double azimuth_deg) const;

    //! The part of f along \p axis for the directions of a sector.
    interval span(int axis, const interval& sector_deg) const;

    const interval& field_of_view_deg() const { return d_field_deg; }
    const interval& elevation_deg() const { return d_elevation_deg; }

    //! \p f with the whole cycles that make no difference taken off.
    spatial reduced(spatial f) const;

    //! The share of the array gain that a small error \p f in the slope costs.
    double loss(const spatial& f) const;

    /*!
     * The variance of \p normal · f that errors of this \p variance in each element cause.
     *
     * Half of it is in the phases, and a slope through those has (Σ q·qᵀ)⁻¹ of their variance.
     */
    double slope_variance(double variance, const spatial& normal) const;

    //! exp(j·2π·f·(the step to a neighbour along axis 0)), which is what coupling follows.
    cdouble neighbour_phase(const spatial& f) const { return phasor(d_neighbour * f[0]); }

    //! factor·values ⊙ a(f), with the phase kept at the middle of the array.
    cvector steered(const cvector& values, const spatial& f, cdouble factor = 1) const;

private:
    void lay_out(const array_geometry& geometry, const std::optional<interval>& elevation_deg);

    int d_dimensions = 1;
    bool d_line = false;
    bool d_closed = false;
    bool d_height = false;
    interval d_field_deg;
    interval d_elevation_deg{};
    std::array<spatial, 3> d_axes{}; //!< in x, y and z
    spatial d_scales;
    std::array<bool, 3> d_periodic{};
    double d_neighbour = 1; //!< the step of q to a neighbour
    std::vector<spatial> d_offsets;
    std::array<spatial, 3> d_moments{}; //!< Σ q·qᵀ
    std::array<spatial, 3> d_inverse{}; //!< of d_moments
};

//! Throws input_error unless the array sees \p angle_deg. \p name says what angle it is.
void check_known_angle(const parameters& params, double angle_deg, const char* name);

} // namespace gr::isac::kernel
