// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/array/manifold.h"

#include "require.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// Cosines lie within ±1, and a slope that keeps any echo in view moves them by no more than that.
constexpr double widest_period = 4;
// An element this many cycles off a lattice is on it.
constexpr double off_lattice = 0.01;

spatial cross(const spatial& a, const spatial& b)
{
    return { { a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0] } };
}

//! The change of the cosine after which elements at these \p places answer as before, if any.
std::optional<double> period_of(std::vector<double> places)
{
    std::sort(places.begin(), places.end());
    const double extent = places.back() - places.front();
    for (index steps = 1; real(steps) <= widest_period * extent; ++steps) {
        const double period = real(steps) / extent;
        if (std::all_of(places.begin(), places.end(), [&](double place) {
                return std::abs(wrapped((place - places.front()) * period)) < off_lattice;
            })) {
            return period;
        }
    }
    return std::nullopt;
}

//! The least and the most of a·cos(x) + b·sin(x), for x within \p angles_deg.
interval sinusoid_range(double a, double b, const interval& angles_deg)
{
    const auto at = [&](double deg) {
        return a * std::cos(radians(deg)) + b * std::sin(radians(deg));
    };
    const auto reaches = [&](double deg) {
        return std::abs(wrapped((deg - (angles_deg[0] + angles_deg[1]) / 2) / 360)) * 360 <=
               (angles_deg[1] - angles_deg[0]) / 2;
    };
    const double peak_deg = degrees(std::atan2(b, a));
    return { reaches(peak_deg + 180) ? -std::hypot(a, b)
                                     : std::min(at(angles_deg[0]), at(angles_deg[1])),
             reaches(peak_deg) ? std::hypot(a, b)
                               : std::max(at(angles_deg[0]), at(angles_deg[1])) };
}

} // namespace

spatial solved(std::array<spatial, 3> a, spatial b, int size)
{
    spatial x;
    for (int i = 0; i < size; ++i) {
        for (int j = i + 1; j < size; ++j) {
            const double factor = a[j][i] / a[i][i];
            a[j] = a[j] - factor * a[i];
            b[j] -= factor * b[i];
        }
    }
    for (int i = size - 1; i >= 0; --i) {
        x[i] = (b[i] - dot(a[i], x)) / a[i][i];
    }
    return x;
}

manifold::manifold(const parameters& params) : d_field_deg(params.field_of_view_deg())
{
    const array_geometry geometry(params);
    d_line = geometry.line_spacing().has_value();
    d_offsets.resize(params.elements);
    if (d_line) {
        d_axes[0] = along(1);
        d_scales[0] = params.spacing_in_wavelengths();
        d_periodic[0] = true;
        for (index n = 0; n < elements(); ++n) {
            d_offsets[n][0] = centred(n, elements());
        }
    } else {
        lay_out(geometry, params.elevation_deg);
    }
    for (int i = 0; i < d_dimensions; ++i) {
        for (const spatial& q : d_offsets) {
            d_moments[i] = d_moments[i] + q[i] * q;
        }
    }
    for (int i = 0; i < d_dimensions; ++i) {
        d_inverse[i] = solved(d_moments, along(i), d_dimensions);
    }
}

void manifold::lay_out(const array_geometry& geometry, const std::optional<interval>& elevation_deg)
{
    d_dimensions = geometry.dimensions();
    d_height = geometry.has_height();
    d_closed = d_dimensions == 3 || (d_dimensions == 2 && !d_height);
    d_elevation_deg = elevation_deg.value_or(d_height ? interval{ -90, 90 } : interval{ 0, 0 });
    if (d_closed) {
        d_axes = { along(1), along(0), along(2) };
    } else if (d_dimensions == 1) {
        d_axes[0] = { geometry.axes()[0] };
    } else {
        const spatial normal{ geometry.axes()[2] };
        const spatial level = cross(along(2), normal);
        d_axes[0] = 1 / level.length() * level;
        d_axes[1] = cross(normal, d_axes[0]);
    }

    const std::vector<vector3>& positions = geometry.positions();
    for (int i = 0; i < d_dimensions; ++i) {
        std::vector<double> places;
        places.reserve(positions.size());
        for (const vector3& each : positions) {
            places.push_back(dot({ each }, d_axes[i]));
        }
        const auto period = d_closed ? std::nullopt : period_of(places);
        d_periodic[i] = period.has_value();
        d_scales[i] = 1 / period.value_or(widest_period);
        for (index n = 0; n < elements(); ++n) {
            d_offsets[n][i] = -places[n] / d_scales[i];
        }
    }
    // Neighbours that couple are about half a wavelength apart.
    d_neighbour = d_periodic[0] ? 1 : 0.5 / d_scales[0];
}

double manifold::length(int axis) const
{
    return d_line ? real(elements()) : std::sqrt(12 * d_moments[axis][axis] / real(elements()) + 1);
}

spatial manifold::frequency(double azimuth_deg, double elevation_deg) const
{
    const spatial u{ direction(azimuth_deg, elevation_deg) };
    spatial f;
    for (int i = 0; i < d_dimensions; ++i) {
        f[i] = d_scales[i] * dot(u, d_axes[i]);
    }
    return f;
}

spatial manifold::frequency(double azimuth_deg) const
{
    return frequency(azimuth_deg, std::clamp(0.0, d_elevation_deg[0], d_elevation_deg[1]));
}

interval manifold::span(int axis, const interval& sector_deg) const
{
    if (d_line) {
        return { d_scales[0] * std::sin(radians(sector_deg[0])),
                 d_scales[0] * std::sin(radians(sector_deg[1])) };
    }
    const spatial& e = d_axes[axis];
    const interval level = sinusoid_range(e[0], e[1], sector_deg);
    return { d_scales[axis] * sinusoid_range(level[0], e[2], d_elevation_deg)[0],
             d_scales[axis] * sinusoid_range(level[1], e[2], d_elevation_deg)[1] };
}

spatial manifold::reduced(spatial f) const
{
    for (int i = 0; i < d_dimensions; ++i) {
        f[i] = d_periodic[i] ? wrapped(f[i]) : f[i];
    }
    return f;
}

double manifold::loss(const spatial& f) const
{
    const spatial product{ { dot(d_moments[0], f), dot(d_moments[1], f), dot(d_moments[2], f) } };
    return square(2 * pi) * dot(f, product) / real(elements());
}

double manifold::slope_variance(double variance, const spatial& normal) const
{
    const spatial product{
        { dot(d_inverse[0], normal), dot(d_inverse[1], normal), dot(d_inverse[2], normal) }
    };
    return variance / (2 * square(2 * pi)) * dot(normal, product);
}

cvector manifold::steered(const cvector& values, const spatial& f, cdouble factor) const
{
    cvector result(values.size());
    if (d_line) {
        const cdouble first = factor * phasor(-f[0] * centred(0, elements()));
        steer(values.data(), first, f[0], elements(), result.data());
        return result;
    }
    for (index n = 0; n < elements(); ++n) {
        const auto phase = static_cast<float>(-2 * pi * dot(d_offsets[n], f));
        result[n] = values[n] * cfloat(factor) * std::polar(1.0F, phase);
    }
    return result;
}

void check_known_angle(const parameters& params, double angle_deg, const char* name)
{
    const double limit = params.field_of_view_deg()[1];
    require(limit > 90 ? std::abs(angle_deg) <= limit : std::abs(angle_deg) < limit,
            "{0} must lie between -{1:g} and {1:g} degrees, not {2:g}",
            name,
            limit,
            angle_deg);
}

} // namespace gr::isac::kernel
